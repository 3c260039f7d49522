import { render } from 'preact';

export function askToken(refused: boolean): Promise<string> {
  const dialog = document.body.appendChild(document.createElement('dialog'));
  dialog.className = 'token';
  dialog.setAttribute('aria-labelledby', 'token-title');
  // Nothing can be shown without the token, so Escape does not dismiss it.
  dialog.addEventListener('close', () => dialog.isConnected && dialog.showModal());
  return new Promise((resolve) => {
    const submit = (event: SubmitEvent): void => {
      event.preventDefault();
      resolve(dialog.querySelector('input')?.value.trim() ?? '');
      dialog.remove();
    };
    render(
      <form onSubmit={submit}>
        <h2 id="token-title">This dashboard needs a token</h2>
        <p class="muted">
          It is the pipeline’s <code>dashboard.token</code>. This tab keeps it until it is closed.
        </p>
        <label for="token">Token</label>
        <input
          id="token"
          type="password"
          required
          pattern="[ -~]*[!-~][ -~]*"
          title="ASCII characters"
          autocomplete="off"
          autofocus
        />
        {refused && (
          <p class="critical" role="alert">
            The server refused that token.
          </p>
        )}
        <button class="primary">Open the dashboard</button>
      </form>,
      dialog,
    );
    dialog.showModal();
  });
}
