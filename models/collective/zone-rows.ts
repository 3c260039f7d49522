import type { Forecast, Occupancy } from '../../records/estimates.js';
import { type Outlook, withInterval } from './gaussian/forecast.js';
import type { Site } from './site.js';

export function occupancyRow({ listed }: Site, zone: string, count: number, variance: number): Occupancy {
  const [plain, capacity] = [withInterval(zone, count, variance), listed.get(zone)?.capacity];
  return capacity === undefined ? plain : { ...plain, capacity };
}

/** @param zones how many the site had when the outlooks were made */
export function forecastRows(site: Site, zones: number, outlooks: readonly Outlook[]): Forecast[] {
  const forecasts: Forecast[] = [];
  outlooks.slice(0, site.settings.horizon).forEach(({ time, offset, mean, variance }, h) => {
    // Spelled out, as spreading a row into each of these takes several times as long.
    for (let i = 0; i < zones; i++) {
      const { zone, count, lower, upper, capacity } = occupancyRow(site, site.ids[i], mean[i], variance[i]);
      const forecast = { time, offset, horizon: h + 1, zone, count, lower, upper };
      forecasts.push(capacity === undefined ? forecast : { ...forecast, capacity });
    }
  });
  return forecasts;
}
