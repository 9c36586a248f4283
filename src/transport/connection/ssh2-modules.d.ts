// ssh2's inner modules, which its own types leave out. The build applies patches/ssh2/ to them.

declare module 'ssh2/lib/client.js' {
  export { Client as default } from 'ssh2';
}

declare module 'ssh2/lib/Channel.js' {
  const channels: Record<'MAX_WINDOW' | 'PACKET_SIZE', number>;
  export default channels;
}

declare module 'ssh2/lib/protocol/constants.js' {
  const constants: { SUPPORTED_CIPHER: readonly string[] };
  export default constants;
}

declare module 'ssh2/lib/protocol/keyParser.js' {
  import type { utils } from 'ssh2';

  const keyParser: Pick<typeof utils, 'parseKey'>;
  export default keyParser;
}

declare module 'ssh2/lib/protocol/utils.js' {
  const packets: { sendPacket(protocol: object, packet: Buffer): void };
  export default packets;
}
