import { isTotal } from '../cells.js';
import { COUNT, headerKey, TIME, ZONE } from '../columns.js';

// What the header of a counts file says of each column. A rank is lower for a likelier column.

/** The words of a header, in lower case and without accents. */
export function wordsOf(name: string): string[] {
  const spaced = name.normalize('NFKD').replace(/\p{M}/gu, '');
  const lower = spaced.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase();
  return lower.match(/[\p{L}\p{N}]+/gu) ?? [];
}

const anyOf = (...lines: string[]): RegExp => new RegExp(`^(${lines.join(' ').replaceAll(' ', '|')})$`);
const withoutUnit = (name: string): string => name.replace(/(?<=\S)\s*(\([^()]*\)|\[[^[\]]*\])$/, '');

const LINKS = anyOf('of the de du des d la le et der di del per and fk');
const DATE = anyOf(
  'date day time timestamp datetime ts datum zeit zeitpunkt zeitstempel tag jour horodatage fecha dia data',
  'dato tid tidspunkt tijd tijdstip aika paivamaara pvm czas',
);
const CLOCK = anyOf(
  'hours? hr hh hourday hourofday timeofday time uhrzeit stunde zeit heures? hora ora orario uur tijd tid',
  'klokkeslett klockslag timme godzina',
);
const MINUTE = anyOf('minutes? min minuto minuut');
const YEAR = anyOf('year yr yyyy jahr annee ano anno jaar ar');
const MONTH = anyOf('month mm monat mois mes mese maand maned manad');
const DAY = anyOf('day dd mdate mday dayofmonth tag jour dia giorno dag');
const CALENDAR = anyOf(
  'week weekday dow dayofweek dayofyear daytype weekend holiday workingday season quarter wochentag woche kw',
  'feiertag semaine semana',
);
const WHEN = anyOf(
  'local utc gmt iso epoch unix start begin beginning starting from von debut end ending to bis fin at last',
  'reported updated recorded observed measured sensing measurement observation reading count comptage name',
  'number no period interval snapshot fetch scrape poll request phenomenon',
);
const CODED = anyOf('is num id index code encoded indicator sin cos fiscal public school bank');
const LATER = anyOf('end ending to bis fin ende til updated modified created');
const OF_COUNTER = anyOf('install.* inbetriebnahme');
const PLACE = anyOf(
  'zone station sensor location area room cell counter countline camera detector device dock channel place',
  'site standort zahlstelle zaehlstelle messstelle zahler raum ort compteur capteur lieu emplacement',
  'estacion zona ubicacion contador stazione sensore postazione locatie meetpunt telpunt stasjon sted plats',
  'junction intersection gate door entrance point segment',
);
const ID = anyOf('id identifiant identifier code no nr number num key ref uuid nummer numero codigo');
const LABEL = anyOf('name description title label nom libelle nombre nome naam navn namn bezeichnung');
const AMOUNT = anyOf(
  'counts? cnt occupancy value volume vol .*anzahl wert zahlung zaehlung zaehlstand belegung comptage valeur',
  'conteo cantidad valor aforo conteggio valore aantal antall? (pedestrian|people|vehicle|bike)count',
);
const COUNTED = anyOf(
  'people persons? pedestrians? visitors? footfall bikes? bicycles? cyclists? vehicles? cars passengers?',
  'occupied devices personen besucher radfahrer peatones velos? passages? nb',
);
const HOW = anyOf(
  'hourly daily horaire total sum num number nombre n avail available current directions? hour raw all traffic',
  'rented disponibles?',
);
const TOTAL = anyOf('totals? totale totalt totaal sum summe gesamt suma');
const STATUS = anyOf('.*status statut estado flags? quality qualitat valid validity validated');
const WEATHER = anyOf(
  'a?temp temperature? temperatura precip precipitation rain rainfall snow snowfall wind windspeed humidity',
  'pressure weather sunshine visibility clouds? dew radiation niederschlag regen wetter pluie meteo',
);
const WEATHER_DETAIL = anyOf(
  'high low min max mean avg average air total speed direction rel point solar all main code condition',
  String.raw`description summary in o?c o?f mm cm kmh \d+h`,
);
const POSITION = anyOf('lat latitude? lon lng long longitude? easting northing capacity');
const DIRECTION = anyOf('direction dir heading richtung sens sentido direzione richting retning lane spur');
const REMARKS = anyOf('notes? comments? remarks? bemerkung(en)? kommentar commentaires?');
const ROW = anyOf('index unnamed0 row rowid rownumber objectid fid id');
const SERIAL = anyOf('number num no nr nummer numero record recordnumber seq sequence serial');

/** Whether one word is of `core`, and every other of `core` or `beside`. */
function madeOf(name: string, core: readonly RegExp[], beside: readonly RegExp[]): boolean {
  const words = wordsOf(withoutUnit(name));
  const among = (kinds: readonly RegExp[]) => (word: string) => kinds.some((kind) => kind.test(word));
  return words.some(among(core)) && words.every(among([...core, ...beside, LINKS]));
}

const has = (name: string, kind: RegExp): boolean => wordsOf(name).some((word) => kind.test(word));
const is = (kind: RegExp) => (name: string) => kind.test(wordsOf(withoutUnit(name)).join(''));

function listed(aliases: readonly string[]): (name: string) => number | undefined {
  const ranks = new Map(aliases.map((alias, rank) => [headerKey(alias), rank]));
  return (name) => ranks.get(headerKey(withoutUnit(name)));
}
const [listedTime, listedZone, listedCount] = [TIME, ZONE, COUNT].map(listed);
const UNLISTED = 1000;

export function timeRank(name: string): number | undefined {
  const named =
    madeOf(name, [DATE, CLOCK], [WHEN]) ||
    /^(last ?(reported|updated?)|\w+ at)$/.test(wordsOf(name).join(' '));
  // A station that has stopped reporting keeps its last time in every snapshot.
  const lateness = has(name, /^reported$/) ? 2 : Number(has(name, LATER));
  return listedTime(name) ?? (named ? UNLISTED + lateness : undefined);
}

/** An id goes before a name, and a counter before the site that it is at. */
export function zoneRank(name: string): number | undefined {
  const key = headerKey(name);
  const joined = /^(site|counter|location|count)(id|name)$/.test(key) || (has(name, PLACE) && endsInId(name));
  const named = joined || madeOf(name, [PLACE], [ID, LABEL, /^(comptage|counting)$/]) || is(LABEL)(name);
  if (!named) return listedZone(name);
  return listedZone(name) ?? UNLISTED + 2 * Number(key.includes('site')) + Number(has(name, LABEL));
}

export function countRank(name: string): number | undefined {
  if (madeOf(name, [AMOUNT], [COUNTED, HOW])) return listedCount(name) === 0 ? 0 : 1;
  if (madeOf(name, [TOTAL], [COUNTED, HOW])) return 1;
  return madeOf(name, [COUNTED], [HOW]) ? 2 : undefined;
}

/** A name such as `count`, which no zone would have. `Bikes` or `Total` may head a column of a wide file. */
export const namesAnAmount = (name: string): boolean => madeOf(name, [AMOUNT], [COUNTED, HOW]);
export const namesAnyClock = (name: string): boolean =>
  is(CLOCK)(name) || madeOf(name, [CLOCK], [WHEN, /^day$/]);
/** Not the end of a period. */
export const namesAClock = (name: string): boolean => !has(name, LATER) && namesAnyClock(name);
export const namesALabel = (name: string): boolean => has(name, LABEL) || headerKey(name).endsWith('name');
/** `num_docks` and `No. of cars` are amounts. */
export const namesAnId = (name: string): boolean =>
  has(name, ID) && !/^(num|number|no) /.test(wordsOf(name).join(' '));
export const endsInId = (name: string): boolean => wordsOf(name).at(-1) === 'id';
export const namesAnInstallation = (name: string): boolean => has(name, OF_COUNTER);
export const namesADirection = (name: string): boolean => has(name, DIRECTION);
export const namesARow = is(ROW);
/** `Number` may as well head counts. */
export const mayNameARow = (name: string): boolean => name === '#' || is(SERIAL)(name);
export const mentionsTotal = (name: string): boolean => has(name, TOTAL);
/** `Bridge in` of `Bridge`, or by Eco-Counter's codes, `101020113` of `100020113`. */
export function namesAChannelOf(channel: string, counter: string): boolean {
  const [part, whole] = [channel, counter].map((name) =>
    wordsOf(name).filter((word) => !/^\d{9}$/.test(word)),
  );
  const code = /^100(\d{6})\b/.exec(counter)?.[1];
  if (code !== undefined && channel.slice(3, 9) === code) return true;
  return whole.length > 0 && part.length > whole.length && whole.every((word) => part.includes(word));
}
const isOr = (kind: RegExp, short: string) => (name: string) => is(kind)(name) || headerKey(name) === short;
export const DATE_PARTS = {
  year: is(YEAR),
  month: isOr(MONTH, 'm'),
  day: isOr(DAY, 'd'),
  minute: isOr(MINUTE, 'mm'),
};

/** What a column holds, if its name says that it is not counts. */
export function otherContent(name: string): string | undefined {
  if (isTotal(withoutUnit(name))) return 'totals';
  const words = wordsOf(name);
  if (STATUS.test(words.at(-1) ?? '') || words[0] === 'status') return 'status';
  const parts = [YEAR, MONTH, DAY, CLOCK, MINUTE, CALENDAR, DATE];
  // `BRCYear` is the year by someone's own calendar.
  const unowned = name.replace(/^[A-Z]{2,}(?=[A-Z][a-z])/, '');
  if (parts.some((part) => is(part)(name)) || madeOf(unowned, parts, [WHEN, CODED])) return 'calendar';
  if (madeOf(name, [WEATHER], [WEATHER_DETAIL])) return 'weather';
  if (is(REMARKS)(name)) return 'text';
  if (name.includes('%')) return 'percentages';
  if (is(POSITION)(name)) return 'position or capacity';
  return namesARow(name) ? 'row numbers' : undefined;
}

/** Tells the names that are codes of places. Among `AK` and `AZ`, `AR` is no year, nor `HH` an hour among `HB` and `HE`. */
export function placeCodes(header: readonly string[]): (name: string) => boolean {
  const isCode = (name: string): boolean => /^[A-Z]{2}$/.test(name);
  const several = header.filter((name) => isCode(name) && !otherContent(name)).length > 2;
  return (name) => several && isCode(name) && name !== 'ID';
}
