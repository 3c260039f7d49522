import { DEAD_LETTERS } from '../../records/streams.js';
import { COMPONENT_NAME, type Components, type Declaration, type Section, SECTIONS } from './check.js';
import { pipelineSettings } from './settings.js';
import { type Shape, shapeOf } from './shapes.js';

const VARIABLE = { $ref: '#/definitions/variable' };
const FROM = {
  description: 'The stream to read, or a list of them: a source, an operator, or operator.output.',
  anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' }, minItems: 1, uniqueItems: true }],
} satisfies Shape;

/** The JSON Schema of a pipeline file, for editors. Wiring and files are beyond it, and are left to `check`. */
export function pipelineSchema(components: Components): Shape {
  const settings = forEditors(shapeOf(pipelineSettings));
  const sections = SECTIONS.map((section) => [section, sectionSchema(section, components[section])]);
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Tallyflow pipeline',
    ...settings,
    properties: { ...settings.properties, ...Object.fromEntries(sections) },
    anyOf: [
      { required: ['sources'] },
      { required: ['dashboard'], properties: { dashboard: { type: 'object', required: ['kafka'] } } },
    ],
    definitions: { variable: { type: 'string', pattern: '\\$\\{[A-Za-z_]\\w*(:-[^}]*)?\\}' } },
  };
}

function sectionSchema(section: Section, types: readonly Declaration[]): Shape {
  const isSource = section === 'sources';
  const forms = types.map(({ type, summary, options }) => {
    const shape = forEditors(shapeOf(options));
    return {
      if: { properties: { type: { const: type } }, required: ['type'] },
      then: {
        ...shape,
        description: summary,
        properties: { type: { const: type }, ...(isSource ? {} : { from: FROM }), ...shape.properties },
      },
    };
  });
  return {
    type: 'object',
    ...(isSource ? { minProperties: 1 } : {}),
    propertyNames: { type: 'string', pattern: COMPONENT_NAME.source, not: { const: DEAD_LETTERS } },
    additionalProperties: {
      type: 'object',
      properties: { type: { enum: types.map(({ type }) => type) } },
      required: isSource ? ['type'] : ['type', 'from'],
      allOf: forms,
    },
  };
}

/** Drops our own marks, and allows a variable wherever a number, a choice or text of a set form is wanted. */
function forEditors(given: Shape): Shape {
  const shape = { ...given };
  delete shape.$schema;
  delete shape.path;
  delete shape.secret;
  const inner = <T>(part: T): T => (typeof part === 'object' ? (forEditors(part as Shape) as T) : part);
  for (const key of ['anyOf', 'oneOf', 'allOf'] as const) shape[key] &&= shape[key].map(inner);
  shape.items &&= Array.isArray(shape.items) ? shape.items.map(inner) : inner(shape.items);
  shape.additionalProperties &&= inner(shape.additionalProperties);
  shape.properties &&= Object.fromEntries(
    Object.entries(shape.properties).map(([key, part]) => [key, inner(part)]),
  );

  const scalar = ['number', 'integer', 'boolean'].some((type) => shape.type === type);
  const narrow = shape.enum || shape.pattern || shape.format || (shape.minLength ?? 0) > 1;
  if (shape.const !== undefined || !(scalar || narrow)) return shape;
  const { description, default: fallback, ...form } = shape;
  return { description, default: fallback, anyOf: [form, VARIABLE] };
}
