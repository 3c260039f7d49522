import { type CsvBuffer, type ReadyCell, readyCell } from '../../connectors/files/csv-buffer.js';
import type { RowsOf } from '../../connectors/files/csv-sink.js';
import type { Estimate, Occupancy } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { ESTIMATE_ROWS } from './estimate-rows.js';

/**
 * The rows of ESTIMATE_ROWS in the order of their COLUMNS, written straight from final estimates. A run has
 * millions, and an object for each would cost more than its text does.
 */
export function estimateCsv(hasSite: boolean): Record<keyof typeof ESTIMATE_ROWS, RowsOf<Estimate>> {
  const end = (csv: CsvBuffer, site: string): void => {
    if (hasSite) csv.text(site);
    csv.endRow();
  };
  const band = (csv: CsvBuffer, { zone, count, lower, upper }: Occupancy, column: number): void => {
    csv.text(zone);
    csv.number(count, column + 1);
    csv.number(lower, column + 2);
    csv.number(upper, column + 3);
  };
  return {
    occupancy(estimate, csv) {
      const { occupancy, site } = estimate;
      const time = readyCell(formatTime(estimate));
      const add = (k: number): void => {
        csv.ready(time);
        band(csv, occupancy[k], 1);
        end(csv, site);
      };
      return [occupancy.length, add];
    },
    flows(estimate, csv) {
      const { flows, site } = estimate;
      const time = readyCell(formatTime(estimate));
      const add = (k: number): void => {
        const { from, to, count } = flows[k];
        csv.ready(time);
        csv.text(from);
        csv.text(to);
        csv.number(count, 3);
        end(csv, site);
      };
      return [flows.length, add];
    },
    forecasts({ forecasts, site }, csv) {
      const times: ReadyCell[] = [];
      const add = (k: number): void => {
        const forecast = forecasts[k];
        csv.ready((times[forecast.horizon] ??= readyCell(formatTime(forecast))));
        csv.number(forecast.horizon, 1);
        band(csv, forecast, 2);
        end(csv, site);
      };
      return [forecasts.length, add];
    },
    surprises(estimate, csv) {
      const rows = ESTIMATE_ROWS.surprises.rows(estimate);
      return [rows.length, (k) => csv.row({ ...rows[k], time: formatTime(estimate) })];
    },
  };
}
