import { from, lastValueFrom, toArray } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { decodeState, encodeState } from '../../connectors/store/codec.js';
import { diagnose } from '../../operators/diagnose.js';
import { compileCauseModel } from '../../records/cause-model.js';
import { HOUR, MINUTE } from '../../records/duration.js';
import { Aside, Rejection } from '../../records/streams.js';
import { enumerate } from '../../test/reference/enumerate.js';
import { alertMachines } from '../alerts/machine.js';
import { alertOptions } from '../alerts/rules.js';
import { createRandom } from '../random.js';
import { countChance } from './likelihoods.js';
import { modelMachines, zoneMachines } from './machine.js';
import { diagnosisSettings } from './options.js';

const settings = (given = {}) => diagnosisSettings.parse(given);
const restored = (machine) => decodeState(encodeState(machine.save()));

describe('with a model', () => {
  const model = {
    causes: { a: 0.1, b: 0.2 },
    alarms: {
      x: { falseAlarm: 0.01, causedBy: { a: 0.9, b: 0.5 } },
      y: { falseAlarm: 0.05, causedBy: { b: 0.8 } },
      sure: { falseAlarm: 0, causedBy: { a: 1 } },
    },
  };
  const compiled = compileCauseModel(model);
  const row = (minute, variable, state) => ({ time: minute * MINUTE, variable, state });
  const truth = (seen) => {
    const index = (name) => compiled.graph.variables.findIndex((variable) => variable.name === name);
    const findings = Object.entries(seen).map(([name, on]) => [index(name), on ? [0, 1] : [1, 0]]);
    return enumerate(compiled.graph, new Map(findings)).marginals[0][1];
  };
  const a = (machine) => machine.board('').causes.find(({ cause }) => cause === 'a');
  const logit = (p) => Math.log(p / (1 - p));

  describe.each(['exact', 'bp'])('by %s', (method) => {
    const create = modelMachines(compiled, settings({ method, expire: '10m', idle: '1m', minChange: 0 }));

    it('matches enumeration as readings arrive, change, are withdrawn and expire', () => {
      const machine = create('s');
      for (const [record, seen] of [
        [row(0, 'x', 'on'), { x: 1 }],
        [row(1, 'y', true), { x: 1, y: 1 }],
        [row(2, 'y', 'off'), { x: 1, y: 0 }],
        [row(3, 'y', null), { x: 1 }],
        [row(10, 'y', 'on'), { y: 1 }],
        [row(11, 'x', 1), { x: 1, y: 1 }],
      ]) {
        const sent = machine.push(record).find(({ cause }) => cause === 'a');
        expect(sent).toMatchObject({ method, converged: true, probability: expect.closeTo(truth(seen), 5) });
      }
      const both = logit(truth({ x: 1, y: 1 }));
      expect(
        Object.fromEntries(a(machine).witnesses.map(({ variable, weight }) => [variable, weight])),
      ).toEqual({
        x: expect.closeTo(both - logit(truth({ y: 1 })), 2),
        y: expect.closeTo(both - logit(truth({ x: 1 })), 2),
      });
      machine.idle(9 * MINUTE);
      expect(a(machine).probability).toBeCloseTo(truth({ x: 1 }), 5);
    });

    it('rejects what it cannot take, and stays as it was', () => {
      const machine = create('s');
      machine.push(row(5, 'sure', 'on'));
      const before = machine.save();
      for (const [record, kind, reason] of [
        [row(6, 'z', 'on'), 'invalid', /no variable "z"/],
        [row(6, 'x', 'loud'), 'invalid', /no state "loud"/],
        [row(6, 'x', undefined), 'invalid', /no "state"/],
        [row(6, 'a', 'off'), 'conflict', /"a" cannot be "off"/],
        [row(4, 'sure', 'off'), 'late', /later reading/],
      ])
        expect(machine.push(record)).toMatchObject([{ kind, reason: expect.stringMatching(reason) }]);
      expect(machine.save()).toEqual(before);
    });

    it('says the same when restored after every row', () => {
      const { uniform } = createRandom(1);
      const pick = (list) => list[Math.floor(uniform(0, list.length))];
      const rows = Array.from({ length: 60 }, (_, k) =>
        row(3 * k, pick(['a', 'x', 'y', 'sure']), pick(['on', 'off', null])),
      );
      const whole = create('s');
      let broken = create('s');
      const expected = rows.flatMap((record) => whole.push(record));
      expect(rows.flatMap((record) => (broken = create('s', restored(broken))).push(record))).toEqual(
        expected,
      );
      expect(expected.some((said) => said instanceof Rejection)).toBe(true);
      expect(() => create('s', { ...whole.save(), version: 2 })).toThrow(/version 2/);
    });
  });

  it('keeps the readings that fit a changed model, and takes back the causes that are gone', () => {
    const machine = modelMachines(compiled, settings())('s');
    for (const name of ['x', 'y']) machine.push(row(0, name, 'on'));
    const next = compileCauseModel({
      causes: { a: 0.5 },
      alarms: { x: { falseAlarm: 0.5, causedBy: { a: 1 } }, w: { falseAlarm: 0.5, causedBy: {} } },
    });
    expect(modelMachines(next, settings())('s', machine.save()).push(row(1, 'w', 'on'))).toMatchObject([
      { cause: 'a', probability: expect.closeTo(2 / 3) },
      { cause: 'b', probability: 0 },
    ]);
  });

  it('is an operator that keeps sites apart', async () => {
    const rows = [
      { ...row(0, 'x', 'on'), site: 'p' },
      { ...row(0, 'y', 'on'), site: 'q' },
    ];
    const sent = await lastValueFrom(from(rows).pipe(diagnose({ model, causes: ['a'] }), toArray()));
    expect(sent).toMatchObject([{ site: 'p', probability: expect.closeTo(truth({ x: 1 })) }]);
    expect(() => diagnose({})).toThrow(/model: is required/);
  });
});

describe('with zones', () => {
  const zones = Array.from({ length: 12 }, (_, i) => ({
    zone: `z${i}`,
    gateway: `G${i >> 2}`,
    power: `P${i % 4}`,
  }));
  const [ONSET, END] = [30, 38];
  /** The forecast is the last reading, so it follows any drop at once. */
  function estimates(upset, level = 80) {
    const { poisson } = createRandom(3);
    let last = zones.map(() => level);
    return Array.from({ length: END + 4 }, (_, t) => {
      const means = zones.map((_, i) => (t >= ONSET && t < END ? upset(i, level) : level));
      const surprises = zones.flatMap(({ zone }, i) => {
        const [count, expected] = [poisson(means[i] ?? 0), last[i] + 0.01];
        const probability = Math.abs(count - expected) > 60 ? 1e-9 : 0.5;
        return means[i] === undefined ? [] : [{ zone, count, expected, probability, score: 0 }];
      });
      last = means.map((mean) => mean ?? level);
      const occupancy = zones.map(({ zone }, i) => ({ zone, count: last[i] }));
      return { site: 's', time: t * HOUR, offset: 0, final: false, surprises, occupancy, assumptions: {} };
    });
  }
  const outage = (i, level) => (i < 4 ? 0 : level);
  const creators = Object.fromEntries(
    ['exact', 'bp'].map((method) => [method, zoneMachines(zones, settings({ method }))]),
  );

  it.each([
    ['gateway G0', outage, 4],
    ['gateway G0', (i, level) => (i < 4 ? undefined : level), 4],
    ['power P1', (i, level) => (i % 4 === 1 ? 0 : level), 3],
    ['counter z5', (i, level) => (i === 5 ? 0 : level), 1],
    ['district of gateway G0 emptied', (i, level) => (i < 4 ? 0.1 : 1.45) * level, 0],
    ['district of gateway G0 emptied', (i, level) => (i < 4 ? 0 : 1.5 * level), 0],
  ])('blames %s for as long as it lasts, and no longer', (cause, upset, faulty) => {
    for (const create of Object.values(creators)) {
      const machine = create('s');
      const verdicts = estimates(upset).flatMap((estimate, t) => {
        const said = machine.push(estimate);
        expect(machine.push({ ...estimate, final: true })).toEqual([]);
        if (t >= ONSET + 2 || t === ONSET - 1) {
          const likely = machine.board('').causes.filter(({ probability }) => probability > 0.5);
          expect(likely.map((one) => one.cause)).toEqual(t >= ONSET && t < END ? [cause] : []);
        }
        return said.filter((one) => one instanceof Aside).map(({ record }) => [...record.counters.values()]);
      });
      expect(verdicts).toEqual(faulty ? [Array(faulty).fill(ONSET * HOUR), []] : []);
      expect(machine.board('').past).toMatchObject([{ cause, until: END * HOUR }]);
    }
  });

  it.each([
    ['zones that were nearly empty', outage, 0.2],
    ['a whole site that closes', () => 0, 80],
  ])('blames nothing for the zeros of %s', (_, upset, level) => {
    const machine = creators.bp('s');
    const sent = estimates(upset, level).flatMap((estimate) => machine.push(estimate));
    expect(sent.filter(({ probability }) => !(probability < 0.1))).toEqual([]);
  });

  it('says the same when restored after every step', () => {
    const whole = creators.bp('s');
    let broken = creators.bp('s');
    const expected = estimates(outage).flatMap((estimate) => whole.push(estimate));
    expect(
      estimates(outage).flatMap((one) => (broken = creators.bp('s', restored(broken))).push(one)),
    ).toEqual(expected);
    expect(broken.board('')).toEqual(whole.board(''));
  });

  it('has the negative binomial right', () => {
    expect(countChance(3, 2, 1)).toBeCloseTo((1 / 3) * (2 / 3) ** 3, 8);
  });

  describe('and alerts', () => {
    const RULES = {
      odd: { when: 'surprise' },
      low: { when: 'occupancy', below: 10, clearFor: '1h' },
      full: { when: 'occupancy', above: 100, zones: ['z11'] },
    };
    /** The alerts are restored after every record. */
    function events(rules, causesFirst = true) {
      const [diagnosis, create] = [
        creators.bp('s'),
        alertMachines(alertOptions.parse({ rules }).rules, () => {}),
      ];
      let saved;
      return estimates((i, level) => (i === 11 ? 105 : outage(i, level))).flatMap((estimate) => {
        const causes = diagnosis.push(estimate).filter((said) => !(said instanceof Aside));
        return (causesFirst ? [...causes, estimate] : [estimate, ...causes]).flatMap((record) => {
          const machine = create('s', saved);
          const sent = machine.push(record);
          saved = restored(machine);
          return sent;
        });
      });
    }
    const brief = (sent) => sent.map(({ time, id, status }) => `${time / HOUR} ${id} ${status}`);

    it('makes one alert of those that share a cause, and leaves the rest', () => {
      const sent = events(RULES);
      expect(brief(sent).sort()).toEqual([
        '30 s/full/z11 firing',
        '30 s/shared cause/gateway G0 firing',
        '38 s/full/z11 resolved',
        '39 s/shared cause/gateway G0 resolved',
      ]);
      expect(sent[0].message).toMatch(/"gateway G0".*"z0", "z1", "z2", "z3"/);
    });

    it("lets a rule's alert on the cause stand for the rest", () => {
      expect(brief(events({ odd: RULES.odd, low: RULES.low, why: { when: 'cause' } }))).toEqual([
        '30 s/why/gateway G0 firing',
        '38 s/why/gateway G0 resolved',
      ]);
    });

    it('takes back the alerts that fired before their cause was known', () => {
      const firing = new Set();
      for (const { id, status, time } of events(RULES, false)) {
        if (time === END * HOUR && id === 's/full/z11')
          expect([...firing].sort()).toEqual(['s/full/z11', 's/shared cause/gateway G0']);
        expect(firing.has(id)).toBe(status === 'resolved');
        if (!firing.delete(id)) firing.add(id);
      }
      expect(firing.size).toBe(0);
    });
  });
});
