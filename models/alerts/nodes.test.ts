import fc from 'fast-check';
import { expect, it } from 'vitest';
import { alertMachines } from './machine.js';
import { alertOptions } from './rules.js';

const machineOf = (rules: object, saved?: unknown, warn: (message: string) => void = () => {}) =>
  alertMachines(alertOptions.parse({ rules }).rules, warn)('default', saved);
const change = (label: string, previous?: string, fields = {}) => ({
  ...{
    time: 5,
    id: 'n/1',
    label,
    previous,
    confidence: 0.9,
    suspect: false,
    modelVersion: 1,
    graphVersion: 1,
  },
  ...fields,
});

/** The events for one node whose classes are these letters, as `index status`. */
function events(rule: object, labels: string): string[] {
  const machine = machineOf({ rule: { when: 'class', ...rule } });
  return [...labels].flatMap((label, k) =>
    machine.push(change(label, labels[k - 1])).map(({ status }) => `${k} ${status}`),
  );
}

it.each([
  [{ to: ['b', 'c'] }, 'abcab', ['1 firing', '3 resolved', '4 firing']],
  [{ to: ['b'] }, 'b', ['0 firing']],
  [{ to: ['b'], from: ['a'] }, 'bcbabc', ['4 firing', '5 resolved']],
  [{ from: ['a'] }, 'babca', ['2 firing', '4 resolved']],
  [{ to: ['a', 'b'], from: ['a'] }, 'aab', ['2 firing']],
  [{ to: ['b'], confidence: 0.95 }, 'aba', []],
  [{ to: ['b'], nodes: ['other'] }, 'ab', []],
  [{ to: [1] }, '01', ['1 firing']],
])('judges %j on the classes %s', (rule, labels, expected) => {
  expect(events(rule, labels)).toEqual(expected);
});

it('names the node as the zone, and resolves a suspect label when its rule is removed', () => {
  const machine = machineOf({ odd: { when: 'suspect' } });
  expect(machine.push(change('a', 'a', { suspect: true }))).toMatchObject([
    {
      ...{ id: 'default/odd/n%2F1', zone: 'n/1', status: 'firing', since: 5 },
      message: '"n/1" has a label that looks wrong; its class is "a", with a confidence of 90%.',
    },
  ]);
  expect(machineOf({}, machine.save()).flush()).toMatchObject([{ zone: 'n/1', status: 'resolved', time: 5 }]);
});

it('is firing for exactly the nodes in the class, though restored after every change', () => {
  const rules = { rule: { when: 'class', to: ['b'] } };
  const changes = fc.array(fc.tuple(fc.constantFrom('x', 'y', '__proto__'), fc.constantFrom('a', 'b', 'c')));
  fc.assert(
    fc.property(changes, (list) => {
      const [classes, firing] = [new Map<string, string>(), new Set<unknown>()];
      let saved: unknown;
      for (const [id, label] of list) {
        const machine = machineOf(rules, saved);
        for (const { zone, status } of machine.push(change(label, classes.get(id), { id }))) {
          expect(firing.has(zone)).toBe(status === 'resolved');
          if (!firing.delete(zone)) firing.add(zone);
        }
        classes.set(id, label);
        saved = machine.save();
      }
      expect(firing).toEqual(new Set([...classes.keys()].filter((id) => classes.get(id) === 'b')));
    }),
    { numRuns: 30 },
  );
});

it('refuses a class rule without classes, and warns if no rule fits the stream', () => {
  expect(() => machineOf({ rule: { when: 'class' } })).toThrow('needs to, from or both');
  const warnings: string[] = [];
  machineOf({ rule: { when: 'fault' } }, undefined, (text) => warnings.push(text)).push(change('a'));
  expect(warnings).toEqual(['No rule judges changes of class; check "from".']);
});
