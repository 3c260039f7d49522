import { linkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { durationOption, pathOption, secretOption } from '../../records/components.js';
import { InputError } from '../../records/errors.js';
import { ROW_KINDS } from '../../records/streams.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { MAX_COMPONENTS } from './check.js';
import { MAX_ALIASES, MAX_PIPELINE_BYTES } from './document.js';
import { loadPipeline } from './load.js';
import { PipelineError } from './problems.js';

const scratch = scratchFiles();
const echo = { error: (issue) => `cannot use ${JSON.stringify(issue.input)}` };
const rule = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('above'), level: z.number() }),
  z.strictObject({ type: z.literal('named'), level: z.string() }),
]);
const type = (type, options, rest = {}) => ({ type, options: z.strictObject(options), ...rest });
const components = {
  sources: [
    type('file', { path: pathOption('reads').describe('The file.'), follow: z.boolean().optional() }),
  ],
  operators: [
    type('window', { step: durationOption }, { accepts: ['records'], gives: 'steps' }),
    type(
      'pass',
      { note: z.string().optional(), rules: z.array(rule).optional() },
      { accepts: ROW_KINDS, gives: 'same' },
    ),
    type(
      'crowd',
      {
        lag: z.int().min(0).default(6),
        noise: z.enum(['poisson', 'exact']).optional(),
        zones: z.union([pathOption('reads'), z.record(z.string(), pathOption('reads'))]).optional(),
      },
      {
        accepts: ['steps'],
        gives: 'estimates',
        outputs: { occupancy: { kind: 'occupancy' }, flows: { kind: 'flows' } },
      },
    ),
  ],
  sinks: [
    type('file', { path: pathOption('writes') }, { accepts: ROW_KINDS }),
    type(
      'hook',
      {
        secret: secretOption()
          .refine(() => false, echo)
          .optional(),
        url: z
          .string()
          .refine(() => false, echo)
          .optional(),
      },
      { accepts: ROW_KINDS },
    ),
  ],
};

const SOURCE = 'sources:\n  counts: { type: file, path: counts.csv }\n';
const CROWD = `${SOURCE}operators:
  crowd: { type: crowd, from: steps }
  steps: { type: window, from: counts, step: 1h }
`;

function folderWithCounts() {
  const folder = scratch.folder();
  writeFileSync(join(folder, 'counts.csv'), '');
  return folder;
}

function load(text, env = {}, folder = folderWithCounts()) {
  writeFileSync(join(folder, 'bikes.yaml'), text);
  return loadPipeline(join(folder, 'bikes.yaml'), env, components);
}

async function problems(text, env = {}, folder = undefined) {
  const error = await load(text, env, folder).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  return (error instanceof PipelineError ? error.problems : [error]).map(
    (p) => `${p.place.line} ${p.reason}`,
  );
}

describe('a sound pipeline', () => {
  it('gets defaults, resolved paths, kinds, and operators in order', async () => {
    const folder = folderWithCounts();
    const plan = await load(
      `${CROWD}  kept: { type: pass, from: crowd.flows }
  mixed: { type: pass, from: [crowd.flows, counts] }
sinks:
  out: { type: file, from: deadLetters, path: out/a.csv }
dashboard: { port: 0 }`,
      {},
      folder,
    );
    expect(plan).toMatchObject({
      name: 'bikes',
      state: join(folder, 'state'),
      retention: 7 * 86_400_000,
      dashboard: { port: 0, host: '127.0.0.1' },
      sinks: [
        { name: 'out', type: 'file', from: ['deadLetters'], options: { path: join(folder, 'out/a.csv') } },
      ],
    });
    expect(plan.operators.map(({ name }) => name)).toEqual(['steps', 'crowd', 'kept', 'mixed']);
    expect(plan.operators[1].options).toEqual({ lag: 6 });
    expect(plan.streams.get('kept')).toBe('flows');
    expect(plan.streams.get('mixed')).toBe('records');
    expect(structuredClone(plan)).toEqual(plan);
  });

  it('gives each variable the type that its option wants', async () => {
    const plan = await load(
      `workers: \${N}
sources:
  counts: { type: file, path: later.csv, follow: '\${FOLLOW:-true}' }
operators:
  p:
    type: pass
    from: counts
    note: $\${N} costs $5 \${EMPTY:-or $$6}\${EMPTY}
    rules: [{ type: above, level: '\${N}' }, { type: named, level: '\${N}' }]`,
      { N: '3', EMPTY: '' },
    );
    expect(plan.workers).toBe(3);
    expect(plan.sources[0].options.follow).toBe(true);
    expect(plan.operators[0].options).toEqual({
      note: '${N} costs $5 or $6',
      rules: [
        { type: 'above', level: 3 },
        { type: 'named', level: '3' },
      ],
    });
  });

  it('takes any value from the environment as it is', async () => {
    const folder = folderWithCounts();
    const unit = fc.constantFrom('${X}', '$$', '$&', '\n', ': ', '}', "'", ', a: 1', '#', '7');
    await fc.assert(
      fc.asyncProperty(fc.string({ unit }), async (X) => {
        const plan = await load(
          `${SOURCE}operators:\n  p: { type: pass, from: counts, note: '\${X}' }`,
          { X },
          folder,
        );
        expect(plan.operators[0].options).toEqual({ note: X });
      }),
      { numRuns: 25 },
    );
  });

  it('may share options through anchors', async () => {
    const plan = await load(`${SOURCE}operators:
  a: &hourly { type: window, from: counts, step: 1h }
  b: { <<: *hourly, step: 2h }`);
    expect(plan.operators[1]).toMatchObject({ type: 'window', options: { step: 7_200_000 } });
  });
});

describe('a faulty pipeline', () => {
  it('has all its problems reported at once, each on its line', async () => {
    expect(
      await problems(`retension: 1d
sources:
  counts: { type: file }
  other: { type: fiel }
operators:
  steps: { type: window, from: conts, step: 5 }
  crowd:
    type: crowd
    from: counts
    lga: 3
    lag: \${LAG}
    noise: poison
    zones: { north: missing.csv }
  a: { type: pass, from: b, note: x, note: y }
  b: { type: pass, from: [a, deadLetters] }
  counts: { type: hook, from: other }
sinks:
  deadLetters: { type: hook }
  x.y: { type: hook, from: crowd }
  both: { type: file, from: [crowd.flows, crowd.occupancy, crowd.flow], path: counts.csv }
dashboard: { port: 80, host: 0.0.0.0 }`),
    ).toEqual([
      '1 retension: unknown option; did you mean retention?',
      '3 sources.counts.path: this option is required: The file.',
      '4 sources.other.type: unknown type "fiel"; did you mean file?',
      '6 operators.steps.step: must be a duration with a unit, such as 30s, 5m or 7d',
      '6 operators.steps.from: unknown stream "conts"; did you mean counts?',
      '9 operators.crowd.from: "counts" carries records, but crowd takes steps; steps would fit',
      '10 operators.crowd.lga: unknown option; did you mean lag?',
      '11 operators.crowd.lag: the variable LAG is not set; set it, or give a default as ${LAG:-default}',
      '12 operators.crowd.noise: cannot be "poison"; did you mean poisson?',
      '13 operators.crowd.zones.north: "missing.csv": cannot read the file: there is no such file or folder',
      '14 this key is repeated; each name and option may appear once',
      '15 operators.b.from[0]: these operators form a cycle: b → a → b',
      expect.stringMatching(/^15 operators.b.from\[1\]: only a sink may read deadLetters/),
      '16 operators.counts.type: unknown type "hook" here; it belongs under sinks',
      '16 operators.counts: this name is already used under sources',
      expect.stringMatching(/^18 sinks.deadLetters.from: this option is required/),
      expect.stringMatching(/^18 sinks.deadLetters: this name is reserved/),
      expect.stringMatching(/^19 sinks.x.y: a name starts with a letter/),
      expect.stringMatching(/^19 .* carries estimates, .*; crowd.occupancy or crowd.flows would fit$/),
      '20 sinks.both.from[2]: unknown stream "crowd.flow"; did you mean crowd.flows?',
      expect.stringMatching(/^21 dashboard.host: .* needs a token/),
    ]);
  });

  it('cannot overwrite an input or share an output, under any name', async () => {
    const folder = folderWithCounts();
    linkSync(join(folder, 'counts.csv'), join(folder, 'hard.csv'));
    symlinkSync(folder, join(folder, 'here'));
    const paths = ['hard.csv', 'bikes.yaml', 'new/a.csv', 'here/new/a.csv', 'state', '.'];
    const sinks = paths.map((path, i) => `  s${i}: { type: file, from: counts, path: ${path} }\n`);
    expect(await problems(`${SOURCE}sinks:\n${sinks.join('')}`, {}, folder)).toEqual([
      '4 sinks.s0.path: "hard.csv" is the input of sources.counts.path, and would be overwritten',
      '5 sinks.s1.path: "bikes.yaml" is the pipeline file itself, and would be overwritten',
      '7 sinks.s3.path: "here/new/a.csv" is also written by sinks.s2.path',
      '8 sinks.s4.path: "state" is also written by state',
      '9 sinks.s5.path: ".": it is a folder, not a file',
    ]);
  });

  it.each([
    "{ type: hook, from: counts, url: 'https://${X}/a' }",
    '{ type: hook, from: counts, secret: hunter2 }',
    '{ type: hook, from: counts, secret:hunter2 }',
    '{ type: hook, from: counts, secret: *hunter2 }',
    '{ type: hook, from: counts, secret: !hunter2 a }',
    '{ type: hook, from: counts, secret: "a" hunter2 }',
    '\n    secret: |hunter2',
    "{ type: hook, from: '${X}' }",
    "{ type: '${X}', from: counts }",
    "{ type: file, from: counts, path: 'counts.csv/${X}' }",
  ])('shows no secret for %s', async (sink) => {
    expect((await problems(`${SOURCE}sinks:\n  s: ${sink}`, { X: 'hunter2' })).join()).not.toMatch(/hunter2/);
  });

  const many = (n, line) => Array.from({ length: n }, (_, i) => line(i)).join('\n');
  it.each([
    ['no text', '', /is a mapping with sources/],
    ['no source', 'name: x', /at least one source/],
    ['a list of sources', 'sources: [a]', /must be a mapping of names/],
    ['broken syntax', `${SOURCE}sinks:\n\ta: 1`, /^4 not valid YAML: Tabs/],
    ['a bare variable in braces', 'dashboard: { port: ${PORT} }', /put quotes around a variable/],
    ['a malformed variable', `${SOURCE}name: \${A B}`, /^3 name: write a variable as/],
    ['an inherited name as a variable', `${SOURCE}name: \${constructor}`, /constructor is not set/],
    ['an inherited name as an option', `${SOURCE}__proto__: { a: 1 }`, /^3 __proto__: unknown option/],
    ['two documents', `${SOURCE}---\na: 1`, /second YAML document/],
    ['an operator that reads itself', `${SOURCE}operators:\n  a: { type: pass, from: a }`, /cycle: a → a$/],
    ['an alias inside itself', 'a: &a [*a]', /inside the value/],
    ['too many aliases', `a: &a 1\n${many(MAX_ALIASES + 1, (i) => `b${i}: *a`)}`, /at most 100 aliases/],
    [
      'aliases that multiply',
      `a0: &a0 [1]\n${many(30, (i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`)}`,
      /expand/,
    ],
    ['deep nesting', `a: ${'['.repeat(40)}${']'.repeat(40)}`, /nested at most/],
    [
      'too many components',
      `sources:\n${many(MAX_COMPONENTS + 1, (i) => `  s${i}: {}`)}`,
      /at most 200 comp/,
    ],
    ['too many bytes', '#'.repeat(MAX_PIPELINE_BYTES + 1), /larger than the limit of 256 KiB/],
  ])('is refused for %s', async (_, text, message) => {
    expect((await problems(text))[0]).toMatch(message);
  });
});

it.each([
  ['in UTF-16', Buffer.from(`\uFEFF${CROWD.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['with CR line ends', CROWD.replaceAll('\n', '\r')],
])('a pipeline saved %s is the same pipeline', async (_, saved) => {
  const folder = folderWithCounts();
  expect(await load(saved, {}, folder)).toEqual(await load(CROWD, {}, folder));
});
