import { quote } from '../../records/errors.js';
import { Rejection, type Row } from '../../records/streams.js';
import { fieldOf, isBlank, numberOf, setField } from './fields.js';

/** Applied in this order. */
export interface Changes {
  readonly rename: readonly (readonly [from: string, to: string])[];
  readonly scale: readonly (readonly [field: string, factor: number])[];
  readonly set: readonly (readonly [field: string, value: unknown])[];
  readonly drop: readonly string[];
}

/** All renamings happen at once, so two fields can swap names. A renamed field replaces one of its new name. */
export function mapper({ rename, scale, set, drop }: Changes): (row: Row) => Row | Rejection {
  const names = new Map(rename);
  return (row) => {
    const result: Record<string, unknown> = {};
    for (const field of Object.keys(row)) {
      const name = names.get(field);
      if (name !== undefined || !Object.hasOwn(result, field)) setField(result, name ?? field, row[field]);
    }
    for (const [field, factor] of scale) {
      const value = fieldOf(result as Row, field);
      if (isBlank(value)) continue;
      const scaled = (numberOf(value) ?? NaN) * factor;
      if (!Number.isFinite(scaled)) {
        return new Rejection(
          'invalid',
          `the field ${quote(field)} is not a number that can be scaled`,
          row,
          row.place,
        );
      }
      setField(result, field, scaled);
    }
    for (const [field, value] of set) setField(result, field, value);
    for (const field of drop) Reflect.deleteProperty(result, field);
    return result as Row;
  };
}
