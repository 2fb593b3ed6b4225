"""The PyTorch twin of `technocat.hearing.separation.network`."""

from __future__ import annotations

import torch
from torch import nn
from torch.nn import functional

from technocat.hearing.separation.cells import CELL_BANDS, COARSEST_FRAMES
from technocat.hearing.separation.network import DILATIONS, LEVEL_WIDTHS
from technocat.model.scene import HEARD_KINDS

_FEATURES, _CONTEXT_WIDTH, _EMBEDDING_WIDTH = 4, 160, 16
_CONTEXT_DROPOUT = 0.1


class Separator(nn.ModuleDict):
    """Every layer is a matrix, as the optimiser wants. Values have the shape (clips, frames, bands, channels)."""

    def __init__(self) -> None:
        torch.manual_seed(0)
        deepest = LEVEL_WIDTHS[-1]
        sizes = {"entry": (9 * _FEATURES, LEVEL_WIDTHS[0]), "bottom": (9 * deepest, deepest)}
        for level in range(1, len(LEVEL_WIDTHS)):
            above, own = LEVEL_WIDTHS[level - 1], LEVEL_WIDTHS[level]
            sizes |= {f"down{level}": (4 * above, own), f"falling{level}": (9 * own, own)}
            sizes |= {f"up{level}": (own, 4 * above), f"rising{level}": (9 * above, above)}
        sizes["gather"] = (deepest * CELL_BANDS // COARSEST_FRAMES, _CONTEXT_WIDTH)
        sizes |= {f"context{dilation}": (3 * _CONTEXT_WIDTH, _CONTEXT_WIDTH) for dilation in DILATIONS}
        sizes |= {"spread": (_CONTEXT_WIDTH, deepest), "embedding": (LEVEL_WIDTHS[1], _EMBEDDING_WIDTH)}
        outputs = len(HEARD_KINDS) + 1
        sizes |= {"verdict": (_CONTEXT_WIDTH, outputs), "outline": (LEVEL_WIDTHS[1], outputs)}
        sizes["shares"] = (LEVEL_WIDTHS[0], outputs)
        super().__init__({name: nn.Linear(*size) for name, size in sizes.items()})

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the logits of the shares, and the embeddings before they are scaled to length 1."""
        values, details = self._convolved("entry", features).relu(), []
        for level in range(1, len(LEVEL_WIDTHS)):
            details.append(values)
            clips, frames, bands, _ = values.shape
            squares = values.reshape(clips, frames // 2, 2, bands // 2, -1).transpose(2, 3).flatten(3)
            values = self._refined(f"falling{level}", self[f"down{level}"](squares))
        moments = self._context(values)
        values = self._refined("bottom", values + self["spread"](moments)[:, :, None])
        for level in reversed(range(1, len(LEVEL_WIDTHS))):
            if level == 1:
                embeddings, outline = self["embedding"](values), self["outline"](values)
            clips, frames, bands, _ = values.shape
            squares = self[f"up{level}"](values).reshape(clips, frames, bands, 2, -1).transpose(2, 3)
            values = self._refined(f"rising{level}", squares.reshape(clips, 2 * frames, 2 * bands, -1) + details.pop())
        outline = outline + self["verdict"](moments).repeat_interleave(COARSEST_FRAMES // 2, dim=1)[:, :, None]
        logits = self["shares"](values).reshape(clips, frames, 2, bands, 2, -1) + outline[:, :, None, :, None]
        return logits.reshape(clips, 2 * frames, 2 * bands, -1), embeddings

    def _context(self, values: torch.Tensor) -> torch.Tensor:
        moments = self["gather"](functional.dropout(values.flatten(2), _CONTEXT_DROPOUT, self.training))
        for dilation in DILATIONS:
            padded = functional.pad(moments, (0, 0, dilation, dilation))
            around = torch.cat([padded[:, : moments.shape[1]], moments, padded[:, 2 * dilation :]], dim=2)
            moments = moments + self[f"context{dilation}"](around).relu()
        return moments

    def _refined(self, name: str, values: torch.Tensor) -> torch.Tensor:
        return values + self._convolved(name, values).relu()

    def _convolved(self, name: str, values: torch.Tensor) -> torch.Tensor:
        layer = self[name]
        kernel = layer.weight.reshape(layer.out_features, 3, 3, -1).permute(0, 3, 1, 2)
        return functional.conv2d(values.permute(0, 3, 1, 2), kernel, layer.bias, padding=1).permute(0, 2, 3, 1)
