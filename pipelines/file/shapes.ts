import { z } from 'zod';
import { isMapping, type Path } from './problems.js';

/** What may be written for a value, as JSON Schema with the marks of `pathOption` and `secretOption`. */
export type Shape = z.core.JSONSchema.JSONSchema & { path?: 'reads' | 'writes'; secret?: boolean };

const shapes = new WeakMap<z.ZodType, Shape>();

export function shapeOf(options: z.ZodType): Shape {
  let shape = shapes.get(options);
  if (!shape) {
    shape = z.toJSONSchema(options, { io: 'input', unrepresentable: 'any', target: 'draft-7' });
    shapes.set(options, shape);
  }
  return shape;
}

/** The forms that a value may take, with unions opened out. */
export function alternatives(shape: Shape): Shape[] {
  const { anyOf, oneOf, allOf, ...shared } = shape;
  const parts = anyOf ?? oneOf ?? allOf;
  return parts ? parts.flatMap((part) => alternatives({ ...shared, ...part })) : [shape];
}

/** The forms allowed at a path inside `value`. A fixed field, such as a rule's type, picks among a union's. */
export function shapesAt(root: Shape, value: unknown, path: Path): Shape[] {
  const all = alternatives(root);
  const fitting = all.filter(({ properties = {} }) =>
    Object.entries(properties).every(
      ([key, field]) =>
        typeof field !== 'object' || field.const === undefined || valueAt(value, [key]) === field.const,
    ),
  );
  const forms = fitting.length > 0 ? fitting : all;
  if (path.length === 0) return forms;
  const [key, ...rest] = path;
  return forms.flatMap(({ items, properties = {}, additionalProperties }) => {
    const named = Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
    const inner = typeof key === 'string' ? named : Array.isArray(items) ? items[key] : items;
    return typeof inner === 'object' ? shapesAt(inner, valueAt(value, [key]), rest) : [];
  });
}

export function valueAt(value: unknown, path: Path): unknown {
  return path.reduce<unknown>(
    (inner, key) =>
      (isMapping(inner) || Array.isArray(inner)) && Object.hasOwn(inner, key)
        ? (inner as Record<string, unknown>)[key]
        : undefined,
    value,
  );
}
