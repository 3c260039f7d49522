// Kernels for tensors. They run in TensorFlow.js's heap, so they must have no static data and allocate nothing.
// ../../float32.ts documents each function.
export * from './sparse';
export * from './gemm';
export * from './elementwise';
export * from './reduce';
export * from './training';
