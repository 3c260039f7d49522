import type { Vector } from '../kernels.js';
import { evaluate, type Formula, type Medium } from './formula.js';

type Inputs = readonly (number | Vector)[];
type Loop = (inputs: Inputs, results: readonly Vector[], length: number) => void;

/** A bit for each must fit in an integer. */
const MAX_INPUTS = 30;

const call =
  (name: string) =>
  (...operands: string[]): string =>
    `${name}(${operands.join(', ')})`;
const infix = (sign: string) => (a: string, b: string) => `(${a} ${sign} ${b})`;

/** What JavaScript and WGSL spell alike, but for the prefix of their functions. */
export function spelling(prefix: string): Omit<Medium<string>, 'input' | 'constant' | 'missing' | 'select'> {
  return {
    abs: call(`${prefix}abs`),
    sqrt: call(`${prefix}sqrt`),
    log: call(`${prefix}log`),
    exp: call(`${prefix}exp`),
    log1p: call(`${prefix}log1p`),
    expm1: call(`${prefix}expm1`),
    min: call(`${prefix}min`),
    max: call(`${prefix}max`),
    add: infix('+'),
    sub: infix('-'),
    mul: infix('*'),
    div: infix('/'),
    less: infix('<'),
    equal: infix('=='),
    and: infix('&&'),
    or: infix('||'),
    not: call('!'),
  };
}

/** Writes the loop that one would write by hand. Its text holds only numbers and the names above. */
function compile(formula: Formula, scalars: number): Loop {
  const uses = formula.nodes.flatMap(([name, ...rest]) =>
    name === 'input' || name === 'constant' ? [] : rest,
  );
  uses.push(...formula.results.map(({ node }) => node));
  const [before, within, stores, after]: string[][] = [[], [], [], []];
  const medium: Medium<string> = {
    ...spelling('Math.'),
    constant: (value) => `(${Number(value)})`,
    missing: call('Number.isNaN'),
    select: (condition, then, otherwise) => `(${condition} ? ${then} : ${otherwise})`,
    input(k) {
      const [given, isScalar] = [`inputs[${k}]`, (scalars >> k) & 1];
      before.push(
        `const x${k} = ${isScalar ? `+(typeof ${given} === 'number' ? ${given} : ${given}[0])` : given};`,
      );
      return isScalar ? `x${k}` : `x${k}[i]`;
    },
  };
  // What is used once stays in place, so that only the chosen side of a `select` pays for it.
  const values = evaluate(formula, medium, (text, node) => {
    if (uses.indexOf(node) === uses.lastIndexOf(node)) return text;
    within.push(`const v${node} = ${text};`);
    return `v${node}`;
  });
  formula.results.forEach(({ kind }, k) => {
    within.push(`const y${k} = ${values[k]};`);
    before.push(`let r${k} = ${{ out: `results[${k}]`, sum: '0', max: '-Infinity' }[kind]};`);
    stores.push(
      { out: `r${k}[i] = y${k};`, sum: `r${k} += y${k};`, max: `r${k} = Math.max(r${k}, y${k});` }[kind],
    );
    if (kind !== 'out') after.push(`results[${k}][0] = r${k};`);
  });
  const body = [...before, 'for (let i = 0; i < length; i++) {', ...within, ...stores, '}', ...after];
  return new Function('inputs', 'results', 'length', body.join('\n')) as Loop;
}

/** How many entries a `map` runs over. Throws unless its arguments fit the formula and each other. */
export function lengthOfMap(
  formula: Formula,
  inputs: readonly (number | { readonly length: number })[],
  results: readonly Vector[],
): number {
  if (inputs.length !== formula.inputs || results.length !== formula.results.length) {
    throw new RangeError(
      `The formula has ${formula.inputs} inputs and ${formula.results.length} results, not ${inputs.length} and ${results.length}.`,
    );
  }
  if (inputs.length > MAX_INPUTS) throw new RangeError(`A formula has at most ${MAX_INPUTS} inputs.`);
  let length = formula.results[0]?.kind === 'out' ? results[0].length : -1;
  for (const input of inputs) {
    if (typeof input === 'number' || input.length === 1) continue;
    if (length < 0) length = input.length;
    if (input.length !== length)
      throw new RangeError(`An input has ${input.length} entries, not ${length} or 1.`);
  }
  if (length < 0) length = 1;
  for (let k = 0; k < results.length; k++) {
    const expected = formula.results[k].kind === 'out' ? length : 1;
    if (results[k].length !== expected)
      throw new RangeError(`Result ${k} has ${results[k].length} entries, not ${expected}.`);
  }
  return length;
}

const loops = new WeakMap<Formula, Map<number, Loop>>();

/** `map` on the CPU. There is a loop for each choice of which inputs are scalars. */
export function mapByLoop(formula: Formula, inputs: Inputs, results: readonly Vector[]): void {
  const length = lengthOfMap(formula, inputs, results);
  let scalars = 0;
  for (let k = 0; k < inputs.length; k++) {
    const input = inputs[k];
    if (typeof input === 'number' || input.length === 1) scalars |= 1 << k;
  }
  let loop = loops.get(formula)?.get(scalars);
  if (!loop) {
    loop = compile(formula, scalars);
    loops.set(formula, (loops.get(formula) ?? new Map<number, Loop>()).set(scalars, loop));
  }
  loop(inputs, results, length);
}
