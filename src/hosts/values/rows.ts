// Cuts a table into rows and cells, in the forms in which spreadsheets save it and people type it.
import { CsvError, parse } from 'csv-parse/sync';
import { InventoryError } from '../inventory.js';

export interface Row {
  readonly cells: readonly string[];
  /** The line on which the row starts. */
  readonly line: number;
}

/** The rows that hold anything. Spaces around a cell are dropped, unless they are inside its quotes. */
export function rowsOf(text: string, separator: string, file: string): Row[] {
  const rows = cut(text, separator, file);
  // A row of dashes only underlines the headings.
  const filled = rows.filter(({ cells }) => cells.some((cell) => !/^\s*(?::?[-=]{2,}:?)?$/.test(cell)));
  let margin = Number.POSITIVE_INFINITY;
  for (const { cells } of filled) {
    const first = cells.findIndex((cell) => cell !== '');
    // A title alone in its row says nothing about where the table starts.
    if (cells.findLastIndex((cell) => cell !== '') > first) margin = Math.min(margin, first);
  }
  return filled.map(({ cells, line }) => ({
    cells: cells.slice(0, margin).every((cell) => cell === '') ? cells.slice(margin) : cells,
    line,
  }));
}

function cut(text: string, delimiter: string, file: string, looseQuotes = false): Row[] {
  const rows: Row[] = [];
  let line = 1;
  try {
    parse(text, {
      delimiter,
      record_delimiter: '\n',
      trim: true,
      relax_column_count: true,
      relax_quotes: looseQuotes,
      on_record: (cells, { lines }) => {
        // Once quotes are read loosely, one that was left open would swallow the rows below it.
        if (looseQuotes && lines > line) throw badQuotes(file, line);
        rows.push({ cells, line });
        line = lines + 1;
        return null;
      },
    });
    return rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // People type a quote in the middle of a cell, as in `3.5" disk`, without quoting the cell.
    if (error.code === 'INVALID_OPENING_QUOTE' && !looseQuotes) return cut(text, delimiter, file, true);
    // The parser's own message repeats the cell, which may be a secret.
    throw badQuotes(file, line);
  }
}

function badQuotes(file: string, line: number): InventoryError {
  const remedy = 'put the whole cell in quotes, and double each quote inside it';
  return new InventoryError(`${file}:${line}`, `the quotes in this row do not pair up; ${remedy}`);
}
