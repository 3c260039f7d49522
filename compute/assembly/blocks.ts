// The kernels that ../blocks/kernels.ts and ../blocks/stack.ts document.
export { gemm } from './gemm';
export * from './block-products';
export * from './block-rows';
export * from './cholesky';
