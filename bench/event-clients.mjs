// Follows a dashboard with many clients: node event-clients.mjs URL CLIENTS, as a child that is sent a message to end.
import { get } from 'node:http';
import { createParser } from 'eventsource-parser';

const [url, clients] = process.argv.slice(2);
const tally = { frames: Array(Number(clients)).fill(0), resets: 0, lost: 0, refused: 0 };

/** @param {string} path */
function ask(path) {
  get(`${url}/api/${path}`, (answer) => {
    if (answer.resume().statusCode !== 200) tally.refused++;
  }).on('error', () => tally.refused++);
}

/** @param {number} client */
function follow(client) {
  const parser = createParser({
    onEvent({ event }) {
      if (event === 'frame') tally.frames[client]++;
      if (event !== 'reset') return;
      tally.resets++;
      for (const path of ['overview', 'timeline', 'frame', 'alerts']) ask(path);
    },
  });
  return new Promise((resolve) => {
    get(`${url}/api/events`, (answer) => {
      answer.setEncoding('utf8').on('data', (text) => parser.feed(text));
      resolve(answer.on('close', () => tally.lost++));
    });
  });
}

await Promise.all(tally.frames.map((_, client) => follow(client)));
process.on('message', () => process.send?.(tally)).on('disconnect', () => process.exit());
process.send?.('connected');
