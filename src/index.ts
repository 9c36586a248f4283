/// <reference types="node" preserve="true" />
export type { Child, ChildOptions, Exit, InteractOptions, SendOptions } from './expect/child.js';
export { EofError, ExpectError, TimeoutError } from './expect/errors.js';
export { EOF, type ExpectOptions, type Match, type Pattern, TIMEOUT, type WaitOptions } from './expect/patterns.js';
export { type Repl, type ReplOptions, repl } from './expect/repl.js';
export { type RunOptions, type RunResult, run } from './expect/run.js';
export { fromStream, type SpawnOptions, spawn } from './expect/spawn.js';
export { HostSet } from './hosts/host-set.js';
export { type Fold, fold } from './library/fold.js';
export { Hive } from './library/hive.js';
export { login, type RemoteShell } from './library/login.js';
export type { CommandOptions, ConnectOptions, LoginOptions } from './library/options.js';
export { type Summary, summarize } from './library/summarize.js';
export type {
  RemoteTunnel,
  RemoteTunnelOptions,
  SocksTunnelOptions,
  Tunnel,
  TunnelOptions,
} from './library/tunnel-types.js';
export type { Result, Status } from './results/result.js';
export { HiveError, LoginError, UsageError } from './text/errors.js';
export type { SftpClient } from './transfer/sftp-client.js';
export type {
  DiskSpace,
  RemoteEntry,
  SftpCallOptions,
  TransferOptions,
  TransferSummary,
} from './transfer/sftp-types.js';
