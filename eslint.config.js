import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** What each folder may import. An arrow that is not here is an error. */
const MAY_IMPORT = {
  cli: ['pipelines', 'records'],
  pipelines: ['operators', 'connectors', 'dashboards', 'models', 'records'],
  operators: ['models', 'records'],
  connectors: ['records'],
  dashboards: ['records'],
  models: ['compute', 'records'],
  compute: [],
  records: [],
};

const PURE = ['models', 'compute'];
const FOLDERS = [...Object.keys(MAY_IMPORT), 'bench', 'ops', 'test'];

const oneWayImports = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const forbidden = FOLDERS.filter(
    (other) => other !== folder && !(/** @type {string[]} */ (allowed).includes(other)),
  );
  const patterns = [
    {
      regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
      message: `${folder}/ may import only: ${allowed.join(', ') || 'itself'}.`,
    },
    ...(PURE.includes(folder)
      ? [{ regex: '^(rxjs|node:)', message: `${folder}/ has no I/O and no RxJS.` }]
      : []),
  ];
  return {
    files: [`${folder}/**/*.{ts,tsx}`],
    ignores: ['**/*.test.ts'],
    rules: { 'no-restricted-imports': /** @type {['error', object]} */ (['error', { patterns }]) },
  };
});

export default defineConfig(
  { ignores: ['dist', 'compute/generated', 'bench/.venv'] },
  js.configs.recommended,
  ts.configs.strict,
  // Prettier decides where lines break.
  { languageOptions: { globals: globals.node }, rules: { 'no-unexpected-multiline': 'off' } },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts', 'test/**', 'compute/assembly/**'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  { files: ['**/*.test.ts', 'test/**'], rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
  oneWayImports,
);
