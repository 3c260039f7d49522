import { z } from 'zod';

const column = (what: string): z.ZodOptional<z.ZodString> =>
  z.string().min(1).optional().describe(`the column of ${what}, if it has no usual name`);

/** Says which columns of a graph's files hold what, by name or by number from 1. */
export const graphColumns = z.object({
  idColumn: column("a node's id"),
  labelColumn: column("a node's label"),
  sourceColumn: column('one end of an edge'),
  targetColumn: column('the other end of an edge'),
  weightColumn: column("an edge's weight"),
  ignoreColumns: z
    .string()
    .min(1)
    .optional()
    .describe('columns of the nodes to leave out, with commas between them'),
});

export const evidenceColumns = z.object({
  variableColumn: column('the observed variable'),
  stateColumn: column('the observed state'),
});

export type GraphColumns = Readonly<z.output<typeof graphColumns>>;
export type EvidenceColumns = Readonly<z.output<typeof evidenceColumns>>;
