import { mount } from './app.js';
import { httpFeed } from './data/http-feed.js';
import { askToken } from './parts/token-prompt.js';

const root = document.getElementById('app');
if (root) mount(root, httpFeed(askToken));
