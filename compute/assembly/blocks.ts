// The kernels that ../blocks/kernels.ts documents.
export * from './gemm';
export * from './cholesky';
