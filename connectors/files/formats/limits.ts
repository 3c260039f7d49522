export const MIB = 2 ** 20;

/** The longest row. It has room for a wide file with the most zones that a site may have. */
export const MAX_ROW_BYTES = 8 * MIB;
/** Of anything that is unpacked, converted or taken from a pipe. */
export const MAX_COPY_BYTES = 16 * 2 ** 30;
/** Tables shrink 5 to 50 times, and a run of one byte 1,000 times. */
export const MAX_PACKING_RATIO = 500;
/** The ratio applies past this size. */
export const FREE_UNPACKED_BYTES = 128 * MIB;
/** Archives inside archives. */
export const MAX_LAYERS = 3;
export const MAX_ZIP_ENTRIES = 10_000;
export const MAX_JSON_DEPTH = 32;
export const MAX_JSON_KEYS = 100_000;
/** A workbook's shared strings and styles are held in memory. This bounds the XML of each. */
export const MAX_WORKBOOK_PART_BYTES = 256 * MIB;
export const MAX_MERGED_RANGES = 1_000_000;
/** A Parquet row group is held in memory. */
export const MAX_GROUP_VALUES = 50_000_000;
export const MAX_GROUP_BYTES = 1024 * MIB;

export function showBytes(bytes: number): string {
  if (bytes < MIB) return `${Math.round(bytes / 1024)} KiB`;
  return bytes % 2 ** 30 === 0 ? `${bytes / 2 ** 30} GiB` : `${Math.round(bytes / MIB)} MiB`;
}
