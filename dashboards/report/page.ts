import { createHash } from 'node:crypto';
import { CONTENTS_ID } from './contents.js';

/** The bundled app. */
export interface ReportApp {
  readonly script: string;
  readonly style: string;
}

const escaped = (text: string): string => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** One file that runs only its own script, and may ask for nothing. */
export function reportPage(title: string, app: ReportApp, gzipped: Buffer): string {
  // Either would change where the HTML parser ends the script. In minified code, they stand only in literals.
  const script = app.script.replace(/<(?=!--|\/script)/gi, '\\x3C');
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(app.style)}`,
    'img-src data: blob:',
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${escaped(title)} · Tallyflow</title>
<link rel="icon" href="data:,">
<style>${app.style}</style>
</head>
<body>
<div id="app"><p>This report needs JavaScript. If it stays like this, save the file and open it in a browser.</p></div>
<script type="text/plain" id="${CONTENTS_ID}">${gzipped.toString('base64')}</script>
<script>${script}</script>
</body>
</html>
`;
}
