import { z } from 'zod';

/** What settles a file that can be read in more than one way. Each is a flag, and an option of the `file` source. */
export const readOptions = z.object({
  encoding: z
    .string()
    .min(1)
    .optional()
    .describe('code page of text that is not Unicode, such as windows-1250'),
  delimiter: z.enum(['comma', 'semicolon', 'tab', 'bar']).optional().describe('what separates the cells'),
  decimal: z
    .enum(['point', 'comma'])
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
  /** Is told what was found or assumed. The same text may come more than once. */
  readonly note?: (text: string) => void;
}
