// AssemblyScript. Arguments are byte addresses and lengths; ../kernels.ts documents each function.
export * from './vectors';
export * from './products';
export * from './scalings';
export * from './blocks';
