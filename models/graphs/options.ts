import { InputError, quote } from '../../records/errors.js';
import type { Method, Options } from './method.js';

interface Rule {
  readonly names: RegExp;
  readonly wanted: string;
  allows(value: number): boolean;
}

const whole = (low: number, high: number): Omit<Rule, 'names'> => ({
  wanted: `a whole number from ${low} to ${high}`,
  allows: (value) => Number.isInteger(value) && value >= low && value <= high,
});

/** An option's name means the same in every method. The first rule that matches applies; a method checks the rest. */
const RULES: readonly Rule[] = [
  { names: /^epochs$/, ...whole(1, 100_000) },
  { names: /Epochs$/, ...whole(0, 100_000) },
  { names: /^width$|Width$/, ...whole(1, 4096) },
  { names: /^(rounds|steps)$|Layers$/, ...whole(0, 1000) },
  { names: /^(batch|refresh)$/, ...whole(1, 1_000_000) },
  {
    names: /^(drop|mask)|Dropout$/,
    wanted: 'at least 0 and below 1',
    allows: (value) => value >= 0 && value < 1,
  },
  { names: /Share$/, wanted: 'from 0 to 1', allows: (value) => value >= 0 && value <= 1 },
  { names: /^(rate|temperature)$|Rate$/, wanted: 'a number above 0', allows: (value) => value > 0 },
];
const ANY_NUMBER = { wanted: 'a number, at least 0', allows: (value: number) => value >= 0 };

/** @throws InputError if an option is unknown to the method, of another type than its default, or out of range. */
export function checkOptions(
  { name, defaults, check }: Pick<Method, 'name' | 'defaults' | 'check'>,
  options: Options,
): void {
  for (const [option, value] of Object.entries(options)) {
    if (!Object.hasOwn(defaults, option)) {
      const known = Object.keys(defaults).join(', ');
      throw new InputError(`The method ${name} has no option ${quote(option)}. It has: ${known}.`);
    }
    const usual = defaults[option];
    if (value === usual) continue;
    const refuse = (wanted: string): never => {
      const given = typeof value === 'string' ? quote(value) : String(value);
      throw new InputError(`The option ${option} of ${name} must be ${wanted}, and not ${given}.`);
    };
    if (typeof usual === 'number') {
      const { wanted, allows } = RULES.find(({ names }) => names.test(option)) ?? ANY_NUMBER;
      if (typeof value !== 'number' || !Number.isFinite(value) || !allows(value)) refuse(wanted);
    } else if (typeof value !== typeof usual) refuse(typeof usual === 'boolean' ? 'true or false' : 'text');
  }
  check?.({ ...defaults, ...options });
}
