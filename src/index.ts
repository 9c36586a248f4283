export { HostSet } from './hosts/host-set.js';
