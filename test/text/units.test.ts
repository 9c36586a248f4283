import { expect, it } from 'vitest';
import { formatBytes } from '../../src/text/units.js';

it.each([
  [999, '999 B'],
  [1000, '1.0 kB'],
  [999_999, '1.0 MB'],
  [2.5e9, '2.5 GB'],
])('writes %d bytes as %s', (bytes, text) => expect(formatBytes(bytes)).toBe(text));
