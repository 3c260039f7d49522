#!/usr/bin/env bash
# Builds the real binding of @tensorflow/tfjs-node-gpu against the TensorFlow in PyPI's tensorflow-cpu wheel, so that
# the cuda device's native code can be run on a machine without a GPU. For Linux, with g++, pip and Node's headers.
#   ops/native-binding.sh FOLDER
#   TALLYFLOW_CUDA_PROJECT=FOLDER npm run test:devices
set -euo pipefail
mkdir -p "${1:?Name a folder to build in. It will hold about 1.6 GB.}"
cd "$1"

version=2.22.0
package=node_modules/@tensorflow/tfjs-node-gpu
headers=$(node -p "path.resolve(process.execPath, '../../include/node')")

# The package's own install script would download the GPU's libraries.
[ -f package.json ] || echo '{ "private": true }' >package.json
npm install --ignore-scripts --no-audit --no-fund @tensorflow/tfjs-node-gpu@4.22.0
python3 -m pip download --quiet --no-deps --dest wheel "tensorflow-cpu==$version"
python3 - wheel/tensorflow_cpu-"$version"-*.whl <<'PYTHON'
import re, sys, zipfile
wheel = zipfile.ZipFile(sys.argv[1])
wanted = re.compile(r'tensorflow/(libtensorflow_|include/(tensorflow/(c|core/platform)|tsl|xla/tsl)/)')
wheel.extractall(members=filter(wanted.match, wheel.namelist()))
PYTHON

mkdir -p "$package/lib/napi-v8"
g++ -std=c++17 -O1 -shared -fPIC -w -DNODE_GYP_MODULE_NAME=tfjs_binding \
  -I "$headers" -I tensorflow/include "$package"/binding/*.cc \
  -L tensorflow -l:libtensorflow_cc.so.2 -l:libtensorflow_framework.so.2 -Wl,-rpath,"$PWD/tensorflow" \
  -o "$package/lib/napi-v8/tfjs_binding.node"

node -e "
  const tf = require('@tensorflow/tfjs-node-gpu');
  console.log('TensorFlow', tf.backend().binding.TF_Version, 'says that 3 squared is', tf.square(3).dataSync()[0]);"
