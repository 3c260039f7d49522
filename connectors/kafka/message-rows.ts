import type { KafkaMessage } from 'kafkajs';
import type { Place } from '../../records/errors.js';
import { Rejection, type Row } from '../../records/streams.js';
import { type FieldOptions, rowMapper } from '../fields.js';

/** Makes a Row of a JSON message. One without a site takes its key as one. */
export function messageMapper(
  options: FieldOptions,
): (message: Pick<KafkaMessage, 'key' | 'value' | 'timestamp'>, place: Place) => Row | Rejection {
  const toRow = rowMapper(options);
  return ({ key, value, timestamp }, place) => {
    const text = value?.toString() ?? '';
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch {
      const reason = text === '' ? 'the message has no value' : 'the message is not JSON';
      return new Rejection('invalid', reason, text, place);
    }
    // The message's own timestamp is the same in every replay. It is -1 if there is none.
    const row = toRow(json, place, Math.max(0, Number(timestamp) || 0));
    // As text, or its own `time` in seconds and its `offset` would pass for those of a Row.
    if (row instanceof Rejection) return new Rejection(row.kind, row.reason, text, place);
    return row.site !== undefined || !key?.length ? row : Object.assign(row, { site: key.toString() });
  };
}
