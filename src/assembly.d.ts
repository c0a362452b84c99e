/** The build compiles such a module to WebAssembly, and exports the binary as base64. */
declare module '*.ts?wasm' {
  const base64: string;
  export default base64;
}
