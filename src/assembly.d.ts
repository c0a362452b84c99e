/** The build compiles such a module to WebAssembly, and exports the binary in hexadecimal. */
declare module '*.ts?wasm' {
  const hexadecimal: string;
  export default hexadecimal;
}
