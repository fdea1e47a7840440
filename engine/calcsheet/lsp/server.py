"""The language server: keeps a draft of each open sheet, and answers the editor from it."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from calcsheet.errors import CalcsheetError
from calcsheet.lsp import lookup
from calcsheet.lsp.completion import completions
from calcsheet.lsp.draft import Draft
from calcsheet.lsp.rename import renamable, renamed
from calcsheet.lsp.results import Results
from calcsheet.lsp.text import Text
from calcsheet.sheet.files.store import EXTENSION

PAUSE = 0.2  # seconds without typing, before the errors are shown


class Server(LanguageServer):
    def __init__(self, root: Path | None = None) -> None:
        # Whole texts: pygls would apply a partial change by other line ends than the editor's.
        super().__init__("calcsheet", version("calcsheet"), types.TextDocumentSyncKind.Full)
        logging.getLogger("pygls.protocol.json_rpc").addFilter(_is_no_refusal)
        self.root = root
        self.drafts: dict[str, Draft] = {}  # by URI
        self._timer: asyncio.TimerHandle | None = None
        for event in ("didOpen", "didChange", "didSave", "didClose"):
            self.feature(f"textDocument/{event}")(lambda _: self.changed())
        self._answer(types.TEXT_DOCUMENT_INLAY_HINT, _hints)
        self._answer(types.TEXT_DOCUMENT_HOVER, _hover)
        self._answer(types.TEXT_DOCUMENT_DEFINITION, _definition)
        triggers = types.CompletionOptions(trigger_characters=["."])
        self._answer(types.TEXT_DOCUMENT_COMPLETION, _completion, triggers)
        self._answer(types.TEXT_DOCUMENT_PREPARE_RENAME, _prepare_rename)
        self._answer(types.TEXT_DOCUMENT_RENAME, _rename)

    def _answer(self, name: str, answer: Callable[[Draft, Any], Any], options: Any = None) -> None:
        """From the draft that the request names. A file that is no sheet gets no answer."""

        def handle(params: Any) -> Any:
            draft = self.drafts.get(params.text_document.uri)
            try:
                return draft and answer(draft, params)
            except CalcsheetError as error:
                code = types.LSPErrorCodes.RequestFailed.value
                raise JsonRpcException(str(error), code) from None

        self.feature(name, options)(handle)

    def changed(self) -> None:
        """Any sheet may use the one that changed, so each gets a new draft."""
        documents = {each.uri: each for each in self.workspace.text_documents.values()}
        paths = {uri: Path(path) for uri in documents if (path := to_fs_path(uri))}
        paths = {uri: path for uri, path in paths.items() if path.name.endswith(EXTENSION)}
        texts = {path: documents[uri].source for uri, path in paths.items()}
        for uri in self.drafts.keys() - paths.keys():
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
        self.drafts = {
            uri: Draft(path, Text(texts[path], self.workspace.position_codec), self.root, texts)
            for uri, path in paths.items()
        }
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(PAUSE, self._publish)

    def _publish(self) -> None:
        for uri, draft in self.drafts.items():
            edition = self.workspace.get_text_document(uri).version
            found = types.PublishDiagnosticsParams(uri, list(draft.diagnostics()), edition)
            self.text_document_publish_diagnostics(found)
        # An editor asks again only for the sheet that is being typed in.
        able = self.client_capabilities.workspace
        if able and able.inlay_hint and able.inlay_hint.refresh_support:
            self.workspace_inlay_hint_refresh(None)


def _hints(draft: Draft, params: types.InlayHintParams) -> list[types.InlayHint]:
    labels = defaultdict(list)
    for line, label in Results(draft).beside_lines():
        labels[line].append(label)
    hints = []
    for line, words in sorted(labels.items()):
        end = draft.text.position(line, len(draft.text.lines[line]))
        if params.range.start.line <= end.line <= params.range.end.line:
            hints.append(types.InlayHint(end, "  ".join(words), padding_left=True))
    return hints


def _hover(draft: Draft, params: types.HoverParams) -> types.Hover | None:
    meaning = lookup.meaning_at(draft, *draft.text.point(params.position))
    if not (meaning and (words := lookup.hover(Results(draft), meaning))):
        return None
    content = types.MarkupContent(types.MarkupKind.PlainText, words)
    return types.Hover(content, draft.text.range(meaning.span))


def _definition(draft: Draft, params: types.DefinitionParams) -> list[types.Location] | None:
    meaning = lookup.meaning_at(draft, *draft.text.point(params.position))
    return list(lookup.locations(draft, params.text_document.uri, meaning)) if meaning else None


def _completion(draft: Draft, params: types.CompletionParams) -> list[types.CompletionItem]:
    return completions(draft, Results(draft), *draft.text.point(params.position))


def _prepare_rename(draft: Draft, params: types.PrepareRenameParams) -> types.Range:
    return draft.text.range(renamable(draft, *draft.text.point(params.position))[1])


def _rename(draft: Draft, params: types.RenameParams) -> types.WorkspaceEdit:
    key, _ = renamable(draft, *draft.text.point(params.position))
    spans = renamed(draft, key, params.new_name.strip())
    edits = [types.TextEdit(draft.text.range(span), new) for span, new in spans]
    return types.WorkspaceEdit({params.text_document.uri: edits})


def _is_no_refusal(record: logging.LogRecord) -> bool:
    """pygls would log a refusal with a traceback, as it does a fault."""
    return not (record.exc_info and isinstance(record.exc_info[1], JsonRpcException))
