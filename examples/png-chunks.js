// Lists the chunks of a PNG image that a command prints. Each chunk has a length, a type, its data and a checksum.
//   node png-chunks.js ssh web01 cat logo.png
import { spawn } from 'hive-shell';

const SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex');
const CHECKSUM_BYTES = 4;

const [program, ...args] = process.argv.slice(2);
const child = spawn(program, args, { terminal: false, encoding: 'buffer' });
try {
  // This passes over whatever comes first, such as a login's banner.
  await child.expect(SIGNATURE);
  for (let type; type !== 'IEND'; ) {
    const header = await child.read(8);
    if (header.length < 8) throw new Error('the image is cut short');
    const length = header.readUInt32BE();
    type = header.toString('latin1', 4).replace(/[^A-Za-z]/g, '?');
    await child.read(length + CHECKSUM_BYTES);
    console.log(type, length);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await child.close();
}
