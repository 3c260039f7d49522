import { z } from 'zod';

/** Takes a mark in place of its name. */
const orMark = <Names extends z.ZodEnum>(
  names: Names,
  marks: Record<string, z.output<Names>>,
): z.ZodType<z.output<Names>> =>
  z.preprocess(
    (given) => (typeof given === 'string' && Object.hasOwn(marks, given) ? marks[given] : given),
    names,
  );

/** What settles a file that can be read in more than one way. Each is a flag, and an option of the `file` source. */
export const readOptions = z.object({
  encoding: z
    .string()
    .min(1)
    .optional()
    .describe('code page of text that is not Unicode, such as windows-1250'),
  delimiter: orMark(z.enum(['comma', 'semicolon', 'tab', 'bar']), {
    ',': 'comma',
    ';': 'semicolon',
    '\t': 'tab',
    '\\t': 'tab',
    '|': 'bar',
  })
    .optional()
    .describe('what separates the cells'),
  decimal: orMark(z.enum(['point', 'comma']), { '.': 'point', ',': 'comma' })
    .optional()
    .describe('the decimal mark, where 1,234 or 1.234 could be either'),
  dateOrder: z
    .enum(['dmy', 'mdy', 'ymd'])
    .optional()
    .describe('the order of day, month and year, where it could be either'),
  headerLine: z.int().min(1).optional().describe('the line, or the row of a sheet, that names the columns'),
  sheet: z.string().min(1).optional().describe('the sheet of a workbook that has several'),
});

export interface ReadOptions extends Readonly<z.output<typeof readOptions>> {
  /** The IANA zone of times that carry no offset. */
  readonly timezone?: string;
  /** Without `sheet`, the sheet to read if it alone has such a name. */
  readonly usualSheet?: RegExp;
  /** Is told what was found or assumed. The same text may come more than once. */
  readonly note?: (text: string) => void;
}
