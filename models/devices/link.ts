// What the layers above the models need of a device.
export * from '../../compute/device/link.js';
