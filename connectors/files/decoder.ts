import type { Rejection, Row } from '../../records/streams.js';
import type { SavedPassages } from './repeated-hour.js';
import type { Extent } from './survey/header.js';
import type { Survey } from './survey/survey.js';
import type { BadLine, Parser, TextRow } from './text.js';

/** What the rows read so far mean for those to come. */
export interface DecoderState {
  readonly table?: Survey;
  /** The table is that of the file before a rotation, and this file may or may not have its own header. */
  readonly inherited?: boolean;
  readonly repeatedHour?: SavedPassages;
}

/** Turns the rows of one file format into records. */
export interface Decoder<Parsed extends TextRow = TextRow> {
  /** Is awaited before each read. False if the file does not yet hold enough to be read. */
  prepare?(extent: Extent): Promise<boolean>;
  readonly parse: Parser<Parsed>;
  /** @param source the file's path */
  records(rows: readonly (Parsed | BadLine)[], source: string): (Row | Rejection)[];
  save(): DecoderState;
}
