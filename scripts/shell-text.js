/** A `.sh` file as a module. What only people read is left out, as the text is sent to every host. */
export function shellTextModule(source) {
  const lines = source.split('\n').map((line) => line.trim());
  return `export default ${JSON.stringify(lines.filter((line) => line !== '' && !line.startsWith('#')).join('\n'))};`;
}
