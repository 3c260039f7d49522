// The report of what index.ts exports. A type that is not exported is written out where it is used, so the
// report changes when a user's code could notice, and not when something inside is renamed or moved.
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const pathOf = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));
const WHOLE =
  ts.TypeFormatFlags.NoTruncation |
  ts.TypeFormatFlags.UseSingleQuotesForStringLiteralType |
  ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const isOurs = (symbol?: ts.Symbol): boolean =>
  symbol?.declarations?.some((node) => !node.getSourceFile().fileName.includes('/node_modules/')) ?? false;
const isPublic = (symbol: ts.Symbol): boolean =>
  !symbol.getJsDocTags().some(({ name }) => name === 'internal') &&
  !symbol.declarations?.some((node) => ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
const byName = (a: ts.Symbol, b: ts.Symbol): number => (a.name < b.name ? -1 : 1);
const angled = (parts: readonly string[]): string => (parts.length > 0 ? `<${parts.join(', ')}>` : '');

function openIndex(): { checker: ts.TypeChecker; exported: ts.Symbol[] } {
  const { config } = ts.readConfigFile(pathOf('tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, pathOf(''));
  const program = ts.createProgram([pathOf('index.ts')], options);
  const checker = program.getTypeChecker();
  const index = checker.getSymbolAtLocation(program.getSourceFile(pathOf('index.ts')) as ts.SourceFile);
  return { checker, exported: checker.getExportsOfModule(index as ts.Symbol).sort(byName) };
}

export function apiReport(): string {
  const { checker, exported } = openIndex();
  const targets = new Map(exported.map((symbol) => [checker.getAliasedSymbol(symbol), symbol.name]));
  const typesOnly = new Set(
    exported.filter((one) => one.declarations?.some(ts.isTypeOnlyExportDeclaration)).map(({ name }) => name),
  );
  const names = new Map<ts.Type, string>();
  for (const [symbol, name] of targets)
    if (symbol.flags & ts.SymbolFlags.Type) names.set(checker.getDeclaredTypeOfSymbol(symbol), name);
  /** Types that wait for a type argument have no shape yet, so their declarations are given instead. */
  const helpers = new Map<string, string>();
  const open = new Set<ts.Type>();

  function addHelper(symbol?: ts.Symbol): void {
    const node = symbol?.declarations?.find(ts.isTypeAliasDeclaration);
    if (
      !symbol ||
      !node ||
      !isOurs(symbol) ||
      exported.some(({ name }) => name === symbol.name) ||
      helpers.has(symbol.name)
    )
      return;
    helpers.set(symbol.name, node.getText().replace(/^export /, ''));
    addHelpersIn(node);
  }

  function addHelpersIn(node: ts.Node): void {
    if (ts.isTypeReferenceNode(node)) addHelper(checker.getSymbolAtLocation(node.typeName));
    node.forEachChild(addHelpersIn);
  }

  const generics = (all: readonly ts.Type[] = []): string =>
    angled(
      all.map((type) => {
        const node = type.symbol.declarations?.find(ts.isTypeParameterDeclaration);
        const part = (sign: string, given?: ts.TypeNode): string =>
          given ? ` ${sign} ${show(checker.getTypeFromTypeNode(given))}` : '';
        return type.symbol.name + part('extends', node?.constraint) + part('=', node?.default);
      }),
    );

  function signature(call: ts.Signature, arrow = ':'): string {
    const parameters = call.parameters.map((symbol) => {
      const node = symbol.valueDeclaration as ts.ParameterDeclaration;
      const name = ts.isIdentifier(node.name) ? symbol.name : 'options';
      const optional = checker.isOptionalParameter(node);
      return `${node.dotDotDotToken ? '...' : ''}${name}${optional ? '?' : ''}: ${show(checker.getTypeOfSymbol(symbol), optional)}`;
    });
    return `${generics(call.typeParameters)}(${parameters.join(', ')})${arrow} ${show(call.getReturnType())}`;
  }

  function member(symbol: ts.Symbol): string {
    const method = symbol.declarations?.find(ts.isMethodSignature);
    if (method?.typeParameters && isOurs(symbol)) {
      addHelpersIn(method);
      return method.getText();
    }
    const optional = (symbol.flags & ts.SymbolFlags.Optional) !== 0;
    const fixed = symbol.declarations?.some(
      (n) => ts.getCombinedModifierFlags(n) & ts.ModifierFlags.Readonly,
    );
    const name = checker.symbolToString(symbol);
    return `${fixed ? 'readonly ' : ''}${name}${optional ? '?' : ''}: ${show(checker.getTypeOfSymbol(symbol), optional)};`;
  }

  function members(type: ts.Type): string {
    const lines = [
      ...type.getCallSignatures().map((call) => `${signature(call)};`),
      ...checker
        .getIndexInfosOfType(type)
        .map(
          (index) =>
            `${index.isReadonly ? 'readonly ' : ''}[key: ${show(index.keyType)}]: ${show(index.type)};`,
        ),
      ...type.getProperties().filter(isPublic).sort(byName).map(member),
    ];
    return `{\n${lines.join('\n')}\n}`;
  }

  function shape(type: ts.Type, optional = false): string {
    if (type.isUnion()) {
      const parts = type.types.filter(({ flags }) => !(optional && flags & ts.TypeFlags.Undefined));
      const texts = new Set(parts.map((part) => `(${show(part)})`));
      if (texts.has('(true)') && texts.delete('(false)')) texts.add('(boolean)').delete('(true)');
      return [...texts].sort().join(' | ');
    }
    if (type.isIntersection())
      return type.types.every(({ flags }) => flags & ts.TypeFlags.Object)
        ? members(type)
        : type.types.map((part) => `(${show(part)})`).join(' & ');
    if (!(type.flags & ts.TypeFlags.Object)) return checker.typeToString(type, undefined, WHOLE);
    const reference = type as ts.TypeReference;
    const given = reference.target ? checker.getTypeArguments(reference) : [];
    if (checker.isTupleType(type)) {
      const { readonly, elementFlags } = reference.target as ts.TupleType;
      const parts = given.map((part, k) =>
        elementFlags[k] & ts.ElementFlags.Rest ? `...(${show(part)})[]` : show(part),
      );
      return `${readonly ? 'readonly ' : ''}[${parts.join(', ')}]`;
    }
    if (checker.isArrayType(type))
      return `${type.symbol.name === 'Array' ? '' : 'readonly '}(${show(given[0])})[]`;
    const isNamed = type.symbol?.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.Class);
    if (isNamed && !isOurs(type.symbol)) return type.symbol.name + argumentsOf(reference);
    const calls = type.getCallSignatures();
    return calls.length === 1 && type.getProperties().length === 0
      ? signature(calls[0], ' =>')
      : members(type);
  }

  function argumentsOf(type: ts.TypeReference): string {
    const count = type.target?.typeParameters?.length ?? 0;
    return angled(
      count > 0
        ? checker
            .getTypeArguments(type)
            .slice(0, count)
            .map((part) => show(part))
        : [],
    );
  }

  function show(type: ts.Type, optional = false): string {
    const bare = optional ? checker.getNonNullableType(type) : type;
    const hasNull = type.isUnion() && type.types.some(({ flags }) => flags & ts.TypeFlags.Null);
    const name =
      hasNull && optional
        ? undefined
        : (names.get((bare as ts.TypeReference).target ?? bare) ?? names.get(bare));
    if (name) return name + (bare.symbol?.name === name ? argumentsOf(bare as ts.TypeReference) : '');
    if (open.has(type))
      throw new Error(`${checker.typeToString(type)} holds itself, so index.ts must export it`);
    open.add(type);
    const text = shape(type, optional);
    open.delete(type);
    return text;
  }

  const entries = [...targets].map(([symbol, name]) => {
    if (!(symbol.flags & ts.SymbolFlags.Type)) {
      const type = checker.getTypeOfSymbol(symbol);
      const calls = type.getCallSignatures().map((call) => `export function ${name}${signature(call)};`);
      return calls.join('\n') || `export const ${name}: ${show(type)};`;
    }
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    if (symbol.flags & ts.SymbolFlags.Class && !typesOnly.has(name)) {
      const makers = checker.getTypeOfSymbol(symbol).getConstructSignatures();
      const constructors = makers.map((call) => `constructor${signature(call).replace(/: \w+$/, '')};`);
      const bases = type.getBaseTypes()?.map((base) => ` extends ${show(base)}`) ?? [];
      const own = type.getProperties().filter((one) => isOurs(one) && isPublic(one));
      return `export class ${name}${bases.join('')} {\n${[...constructors, ...own.sort(byName).map(member)].join('\n')}\n}`;
    }
    const parameters = (type as ts.InterfaceType).typeParameters ?? type.aliasTypeArguments;
    const own = parameters?.filter((one) => one.isTypeParameter());
    return `export type ${name}${generics(own)} = ${shape(type)};`;
  });
  const fenced = (parts: readonly string[]): string => `\`\`\`ts\n${parts.join('\n\n')}\n\`\`\``;
  return [
    '# Public API',
    "All that `import … from 'tallyflow'` gives. `npm run reference` writes this report; [compatibility](../docs/compatibility.md) says what may change.",
    fenced(entries),
    '## How `Pipeline` types its components',
    'These are not exported. The options of `SOURCES`, `OPERATORS` and `SINKS` are in [pipeline.schema.json](../pipeline.schema.json).',
    fenced([...helpers.values()].sort()),
  ].join('\n\n');
}
