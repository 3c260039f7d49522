// Writes docs/reference.md and pipeline.schema.json from the components' declarations, schemas/, and the reports.
import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { type Declaration, type Section, SECTIONS } from '../pipelines/file/check.js';
import { pipelineSchema } from '../pipelines/file/json-schema.js';
import { builtIn } from '../pipelines/file/load.js';
import { pipelineSettings } from '../pipelines/file/settings.js';
import { alternatives, type Shape, shapeOf } from '../pipelines/file/shapes.js';
import { durationOption } from '../records/components.js';
import { COLUMNS } from '../records/streams.js';
import { code, sentence, table } from './markdown.js';
import { messageSchemas } from './message-schemas.js';

const fieldsOf = (shape: Shape): [string, Shape][] =>
  Object.entries(shape.properties ?? {}) as [string, Shape][];
const innerOf = ({ items, additionalProperties }: Shape): Shape | undefined =>
  [items, additionalProperties].find(
    (part): part is Shape => typeof part === 'object' && !Array.isArray(part),
  );

function range({ minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below }: Shape): string {
  const stated = (bound: unknown): boolean =>
    typeof bound === 'number' && Math.abs(bound) < Number.MAX_SAFE_INTEGER;
  const bounds = Object.entries({ '≥': minimum, '>': above, '≤': maximum, '<': below });
  return bounds.flatMap(([sign, bound]) => (stated(bound) ? [` ${sign} ${bound}`] : [])).join(',');
}

function typeOf(shape: Shape): string {
  if (JSON.stringify(shape.anyOf) === JSON.stringify(shapeOf(durationOption).anyOf)) return 'duration';
  const names = alternatives(shape).map((form) => {
    const inner = innerOf(form);
    if (form.enum || form.const !== undefined) return (form.enum ?? [form.const]).map(code).join(', ');
    if (form.type === 'string') return form.path ? 'path' : form.secret ? 'secret' : 'text';
    if (form.type === 'number' || form.type === 'integer') return form.type + range(form);
    if (form.type === 'array') return inner ? `list of (${typeOf(inner)})` : 'list';
    if (form.type === 'object') return inner ? `names to (${typeOf(inner)})` : 'mapping';
    return [form.type ?? 'anything'].flat().join(' or ');
  });
  return [...new Set(names)].join(' or ').replace(/\((\w+)\)/g, '$1');
}

/** A mapping's table of options, followed by the tables of the mappings inside it. */
function optionTables(shape: Shape, prefix = ''): string[] {
  return alternatives(shape).flatMap((form) => {
    const [fields, inner] = [fieldsOf(form), innerOf(form)];
    if (fields.length === 0)
      return inner ? optionTables(inner, `${prefix}${form.items ? '[]' : '.NAME'}`) : [];
    const rows = fields.map(([name, field]) => [
      code(name),
      typeOf(field),
      field.default !== undefined ? code(field.default) : form.required?.includes(name) ? 'required' : '',
      sentence(field.description),
    ]);
    const fixed = fields.find(([, field]) => field.const !== undefined);
    const which = fixed ? `, with ${code(`${fixed[0]}: ${fixed[1].const}`)}` : '';
    return [
      ...(prefix ? [`In ${code(prefix)}${which}:`] : []),
      table(['Option', 'Value', 'Default', 'Meaning'], rows),
      ...fields.flatMap(([name, field]) => optionTables(field, prefix ? `${prefix}.${name}` : name)),
    ];
  });
}

const heading = (section: Section, { type }: Declaration): string => `${type} ${section.slice(0, -1)}`;

function describe(section: Section, component: Declaration): string[] {
  const facts: string[] = [];
  if ('accepts' in component) facts.push(`Takes: ${component.accepts.map(code).join(', ')}.`);
  if ('gives' in component) {
    const { gives, outputs = {} } = component;
    facts.push(
      `Gives: ${gives === 'same' ? 'the kind that its inputs share, or else `records`' : code(gives)}.`,
    );
    for (const [name, { summary }] of Object.entries(outputs))
      facts.push(`${code(`NAME.${name}`)}: ${summary}`);
  }
  if ('delivery' in component) facts.push(`Delivery: ${component.delivery}`);
  return [
    `### ${heading(section, component)}`,
    component.summary,
    `\`\`\`yaml\n${component.example.replace(/^\{/, 'NAME: {')}\n\`\`\``,
    facts.map((fact) => `- ${fact}`).join('\n'),
    ...optionTables(shapeOf(component.options)),
  ];
}

/** The generated files by their paths, formatted as the rest of the repository is. */
export async function referenceFiles(): Promise<Map<string, string>> {
  const components = await builtIn();
  const link = (section: Section, component: Declaration): string =>
    `[${component.type}](#${heading(section, component).toLowerCase().replace(' ', '-')})`;
  const title = (section: Section): string => sentence(section).slice(0, -1);
  const page = [
    '# Pipeline reference',
    'Every option of a [pipeline file](running/pipelines.md). `npm run reference` writes this page from the declarations ' +
      'in the code. Each component has a `type`, and each operator and sink a `from`. A duration has a unit, ' +
      'as in `30s`, `5m`, `1h30m` or `7d`.',
    SECTIONS.map(
      (section) => `- ${title(section)}: ${components[section].map((c) => link(section, c)).join(', ')}`,
    ).join('\n'),
    '## Top level',
    ...optionTables(shapeOf(pipelineSettings)),
    '## Columns of streams',
    '`records` have the fields that their source gave them. Any row may also have a `site`.',
    table(
      ['Kind', 'Columns'],
      Object.entries(COLUMNS).map(([kind, columns]) => [code(kind), code(columns.join(','))]),
    ),
    ...SECTIONS.flatMap((section) => [
      `## ${title(section)}`,
      ...components[section].flatMap((component) => describe(section, component)),
    ]),
  ];
  return formatted({
    'docs/reference.md': page.join('\n\n'),
    'pipeline.schema.json': JSON.stringify(pipelineSchema(components)),
    ...messageSchemas(),
  });
}

/** What is promised to users: the library's types, the commands' flags and the HTTP API. */
export async function reportFiles(): Promise<Map<string, string>> {
  // Loaded here, as the compiler is slow to load and `referenceFiles` does not need it.
  const { apiReport } = await import('../promises/api.js');
  const { commandsPage } = await import('../promises/commands.js');
  const { openApi } = await import('../promises/openapi.js');
  return formatted({
    'promises/api.md': apiReport(),
    'docs/commands.md': commandsPage(),
    'promises/openapi.json': await openApi(),
  });
}

async function formatted(texts: Record<string, string>): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  for (const [name, text] of Object.entries(texts)) {
    const filepath = fileURLToPath(new URL(`../${name}`, import.meta.url));
    files.set(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
  }
  return files;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of [...(await referenceFiles()), ...(await reportFiles())])
    await writeFile(path, text);
}
