import { basename } from 'node:path';
import { InputError } from '../../records/errors.js';

/** The failures that the user's choice of path explains. Others, such as a full disk, are not bad input. */
const PATH_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'part of its path is a file, not a folder',
  EEXIST: 'part of its path is a file, not a folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENAMETOOLONG: 'its name is too long',
  ELOOP: 'its symbolic links form a loop',
};

const DISK_FAULTS: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'it has reached the largest size allowed',
  EIO: 'the disk reports an input/output error',
};

/** The error to throw for a failed file operation: an InputError where the path is at fault. */
export function fileError(error: unknown, action: 'read' | 'write', path: string): unknown {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' && action === 'read' && basename(path) === '-')
    return new InputError('in a pipeline, write /dev/stdin for standard input', { source: path });
  if (PATH_FAULTS[code])
    return new InputError(`cannot ${action} the file: ${PATH_FAULTS[code]}`, { source: path });
  if (!DISK_FAULTS[code]) return error;
  const message = `${path}: cannot ${action} the file: ${DISK_FAULTS[code]} (${code})`;
  return new Error(message, { cause: error });
}
