/** A shell script is imported as its text, less indentation, blank lines and the lines that are only a comment. */
declare module '*.sh' {
  const text: string;
  export default text;
}
