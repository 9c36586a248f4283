// The shape of hosts.json. After a change, write hosts.schema.json again:
// HIVE_WRITE_SCHEMA=1 npx vitest run test/hosts/schema && npm run format
import * as z from 'zod';
import { BAD_PORT, HIGHEST_PORT, isPort } from './address.js';
import { TRANSPORTS } from './host.js';

const TRUSTED_ONLY = 'Refused in a file that hive merely found in the current folder.';

const text = z
  .string()
  .trim()
  .min(1, 'it is empty')
  .regex(/^[^\x00-\x1f\x7f]*$/, 'it holds a control character');
const texts = z.union([text, z.array(text)], 'expected a string or a list of strings');
const scalar = z.union(
  [z.string().regex(/^[^\x00]*$/, 'it holds a zero byte'), z.number(), z.boolean()],
  'expected a string, a number, true or false',
);
const variableName = z.string().regex(/^[A-Za-z_][A-Za-z0-9_]*$/, 'this is not a name that a shell variable can have');

const settings = z.strictObject({
  user: text.optional().describe('The login name.'),
  port: z
    .union(
      [
        z.int(BAD_PORT).min(1, BAD_PORT).max(HIGHEST_PORT, BAD_PORT),
        z.string().trim().regex(/^\d+$/, BAD_PORT).refine(isPort, BAD_PORT),
      ],
      BAD_PORT,
    )
    .optional()
    .describe('The SSH port.'),
  identity: texts.optional().describe('Private key files. A relative path starts at the folder of this file.'),
  jump: text.optional().describe('Jump hosts, as for ssh -J.'),
  passwordEnv: variableName.optional().describe(`The environment variable that holds the password. ${TRUSTED_ONLY}`),
  env: z.record(variableName, scalar).optional().describe('Variables to set on the host.'),
  transport: z
    .enum(TRANSPORTS)
    .optional()
    .describe('How to reach the host. "local" is refused in a file that hive merely found in the current folder.'),
  prompt: z.string().min(1, 'it is empty').optional().describe('A regular expression for a prompt that is no shell.'),
  error: z
    .string()
    .min(1, 'it is empty')
    .optional()
    .describe('A regular expression for a reply that has failed at such a prompt.'),
  exec: text.optional().describe(`A local command that gives a shell: docker exec -it {host} sh. ${TRUSTED_ONLY}`),
  sshOptions: z
    .record(
      z.string().regex(/^[A-Za-z][A-Za-z0-9]*$/, 'this is not the name of an ssh option'),
      z.union([text, z.number(), z.boolean(), z.array(text)], 'expected a string, a number, true, false or a list'),
    )
    .optional()
    .describe(`Options as in ssh_config. A list repeats the option. ${TRUSTED_ONLY}`),
});

const hostSet = z.string().trim().min(1, 'it is empty');

const host = z.strictObject({
  name: hostSet.describe('A name, or a host set such as web[01-20].'),
  hostname: text.optional().describe('The DNS name, address or ssh_config alias, if it is not the name.'),
  ...settings.shape,
});

export const inventorySchema = z
  .strictObject({
    $schema: z.string().optional(),
    defaults: settings.optional().describe('Settings for every host in this file.'),
    hosts: z
      .array(z.union([hostSet, host], 'expected a host set in quotes, or an object with a "name"'))
      .optional()
      .describe('Host sets, or hosts with their settings. A later entry adds to an earlier one.'),
    groups: z
      .record(z.string(), z.union([z.string(), z.array(z.string())], 'expected a host set or a list of host sets'))
      .optional()
      .describe('Host sets by name, for -g NAME and @NAME.'),
    sources: z
      .record(
        z.string(),
        z
          .string()
          .trim()
          .min(1, 'it is empty')
          .regex(/^[^\x00]*$/, 'it holds a zero byte'),
      )
      .optional()
      .describe(
        'Shell commands by name. @NAME:X runs one with GROUP=X; it prints host sets, or an inventory in JSON. ' +
          'Not run from a file that hive merely found in the current folder.',
      ),
  })
  .meta({ title: 'hive inventory', allowComments: true, allowTrailingCommas: true });

export type Settings = z.output<typeof settings> & { hostname?: string };

/** The keys that the object at this path may have. */
export function keysAt(path: readonly PropertyKey[]): string[] {
  if (path.length === 0) return Object.keys(inventorySchema.shape);
  return Object.keys((path[0] === 'defaults' ? settings : host).shape);
}
