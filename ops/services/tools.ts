import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const TOOLS = {
  java: { what: 'Java 17 or later', debian: 'openjdk-17-jre-headless' },
  keytool: { what: 'Java 17 or later', debian: 'openjdk-17-jre-headless' },
  mvn: { what: 'Maven', debian: 'maven' },
  influxd: { what: 'InfluxDB 1.x', debian: 'influxdb' },
};

type Tool = keyof typeof TOOLS;

export function missing(tool: Tool): Error {
  const { what, debian } = TOOLS[tool];
  return new Error(`${what} is needed, with \`${tool}\` on the PATH. On Debian: apt-get install ${debian}`);
}

/** Runs a tool to its end and returns what it printed. If the tool is absent, the error says what to install. */
export async function run(tool: Tool, args: readonly string[]): Promise<string> {
  try {
    const { stdout, stderr } = await promisify(execFile)(tool, args);
    return stdout + stderr;
  } catch (cause) {
    const { code, stdout, stderr } = cause as { code?: unknown; stdout?: string; stderr?: string };
    throw code === 'ENOENT' ? missing(tool) : new Error(`${tool} failed:\n${stdout}${stderr}`, { cause });
  }
}
