import { describePlace } from '../../records/errors.js';
import { type DeadLetter, MAX_DEAD_LETTER, type Rejection, type Row } from '../../records/streams.js';

function textOf(record: unknown): string {
  if (typeof record === 'string') return record;
  try {
    const plain = (key: string, value: unknown): unknown =>
      key === 'place'
        ? undefined
        : value instanceof Map
          ? Object.fromEntries(value)
          : typeof value === 'bigint'
            ? String(value)
            : value;
    return JSON.stringify(record, plain) ?? '';
  } catch {
    return String(record);
  }
}

export function deadLetterOf(
  component: string,
  { kind, reason, record, place }: Rejection,
  site?: string,
): DeadLetter {
  const {
    time,
    offset,
    site: own,
    place: origin = place,
  } = (typeof record === 'object' && record ? record : {}) as Partial<Row>;
  const readable = typeof time === 'number' && Math.abs(time) < 2.5e14;
  return {
    time: readable ? time : 0,
    offset: readable && typeof offset === 'number' ? offset : 0,
    site: site ?? (typeof own === 'string' ? own : undefined),
    component,
    kind,
    reason,
    origin: origin?.source === undefined ? undefined : describePlace(origin),
    record: textOf(record).slice(0, MAX_DEAD_LETTER),
  };
}
