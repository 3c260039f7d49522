export interface Batch<T> {
  readonly records: readonly T[];
  /** How far the source has got after these records, in its own unit: bytes for a file. */
  readonly position: number;
}

/** Where records come from. The runner asks for a batch only when the last one's outputs are written. */
export interface Source<T> {
  /** The last position, if it is known beforehand. */
  readonly size?: number;
  /** Each batch is of bounded size. */
  batches(): AsyncIterable<Batch<T>>;
}

/** Where records go. The runner waits for each call before it makes the next. */
export interface Sink<T> {
  write(records: T[]): Promise<void>;
  /** Nothing more will be written. Whatever can still fail, such as a last flush, is done here. */
  finish(): Promise<void>;
  /** Makes the output visible. It is called only once every sink of the pipeline has finished. */
  publish(): Promise<void>;
  /** Discards what is unpublished and leaves earlier output whole. */
  abort(): Promise<void>;
}
