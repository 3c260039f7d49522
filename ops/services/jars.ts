import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from './tools.js';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const COPY = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';

/** The folder of the jars that pom.xml lists. Maven fills it once, in the user's cache. */
export async function kafkaJars(): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tallyflow');
  const jars = join(
    cache,
    `kafka-${createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 12)}`,
  );
  if (existsSync(jars)) return jars;

  console.error(`Fetching Apache Kafka with Maven into ${jars}...`);
  mkdirSync(cache, { recursive: true });
  // The rename is atomic, so an interrupted or simultaneous fetch never leaves half a class path.
  const partial = mkdtempSync(`${jars}-`);
  try {
    await run('mvn', ['--batch-mode', '--quiet', '--file', POM, COPY, `-DoutputDirectory=${partial}`]);
    renameSync(partial, jars);
  } catch (error) {
    if (!existsSync(jars)) throw error;
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return jars;
}
