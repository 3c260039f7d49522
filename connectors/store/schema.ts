import { InputError } from '../../records/errors.js';
import { Damage } from './faults.js';
import type { Sql } from './sql.js';

/** Raise it with any change to the tables, or to saved state, that an older release would misread. */
export const FORMAT_VERSION = 1;
/** "Tlly", in the header of the file. */
const APPLICATION_ID = 0x546c6c79;

const BLOCKS = `(id INTEGER PRIMARY KEY, stream BLOB NOT NULL, site BLOB NOT NULL, time REAL NOT NULL,
  size INTEGER NOT NULL, block BLOB NOT NULL)`;

/** Makes an empty store in the database that is attached under this name. */
export function createTables(sql: Sql, name: string): void {
  sql.exec(`
    PRAGMA ${name}.application_id = ${APPLICATION_ID};
    PRAGMA ${name}.user_version = ${FORMAT_VERSION};
    CREATE TABLE ${name}.counters (checkpoints INTEGER NOT NULL, lastItem INTEGER NOT NULL);
    INSERT INTO ${name}.counters VALUES (0, 0);
    CREATE TABLE ${name}.states (site BLOB NOT NULL, component BLOB NOT NULL, checksum BLOB NOT NULL,
      bytes BLOB NOT NULL, PRIMARY KEY (site, component));
    CREATE TABLE ${name}.outbox (id INTEGER PRIMARY KEY, sink BLOB NOT NULL, size INTEGER NOT NULL,
      checksum BLOB NOT NULL, key BLOB NOT NULL, body BLOB NOT NULL);
    CREATE INDEX ${name}.outboxBySink ON outbox (sink);
    CREATE TABLE ${name}.results ${BLOCKS};
    CREATE INDEX ${name}.resultsByStream ON results (stream, time);
    CREATE INDEX ${name}.resultsBySite ON results (site, time);
    CREATE TABLE ${name}.frameSites (id INTEGER PRIMARY KEY, filter BLOB NOT NULL, site BLOB NOT NULL);
    CREATE TABLE ${name}.layouts (series INTEGER NOT NULL, checksum BLOB NOT NULL, zones BLOB NOT NULL,
      PRIMARY KEY (series, checksum));
    CREATE TABLE ${name}.frames (series INTEGER NOT NULL, part INTEGER NOT NULL, time REAL NOT NULL,
      layout BLOB NOT NULL, checksum BLOB NOT NULL, bytes BLOB NOT NULL, final INTEGER NOT NULL,
      PRIMARY KEY (series, part, time));
    CREATE INDEX ${name}.provisionalFrames ON frames (series, time) WHERE final = 0;
    CREATE TABLE ${name}.firing (stream BLOB NOT NULL, id BLOB NOT NULL, event BLOB NOT NULL,
      PRIMARY KEY (stream, id));
    CREATE TABLE ${name}.deadLetters ${BLOCKS};
    CREATE INDEX ${name}.deadLettersByTime ON deadLetters (time);
  `);
}

/** Refuses a file that is not a sound store of a format that this release reads. */
export function checkTables(sql: Sql, file: string): void {
  const pragma = (text: string): unknown => sql.all(`PRAGMA store.${text}`)[0]?.[0];
  if (pragma('application_id') !== APPLICATION_ID) throw new Damage('it is not a Tallyflow store');
  const version = Number(pragma('user_version'));
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `the store has format ${version}, from a newer Tallyflow, and this one reads format ${FORMAT_VERSION}; ` +
        'upgrade Tallyflow, or give the pipeline another state folder',
      { source: file },
    );
  }
  if (version !== FORMAT_VERSION) throw new Damage('it has no format version');

  createTables(sql, 'main');
  const layout = (name: string): string =>
    JSON.stringify(sql.all(`SELECT hex(sql) FROM ${name}.sqlite_schema ORDER BY name`));
  if (layout('store') !== layout('main')) throw new Damage('its tables are not those of its format');
  for (const [table] of sql.all(`SELECT name FROM main.sqlite_schema WHERE type = 'table'`)) {
    sql.exec(`DROP TABLE main.${String(table)}`);
  }

  const verdict = String(pragma('integrity_check(1)'));
  if (verdict !== 'ok') throw new Damage(verdict.replace(/^\*\*\*.*\n/, ''));
}
