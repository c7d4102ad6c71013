import numpy as np
import pytest

torch = pytest.importorskip("torch")

from torch import nn  # noqa: E402

from train.deep.eegnet import Branches, Trunk  # noqa: E402
from train.deep.network import Dropout, Network  # noqa: E402
from train.deep.resnet import ResNet50, _Pointwise  # noqa: E402


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_trunk_is_eegnet_in_the_papers_order():
    trunk = Trunk((256, 5), 8, 2, (64, 16), (4, 8), dropout=0).double()
    printed = nn.Sequential(
        *(nn.ZeroPad2d((31, 32, 0, 0)), nn.Conv2d(1, 8, (1, 64), bias=False), nn.BatchNorm2d(8)),
        *(nn.Conv2d(8, 16, (5, 1), groups=8, bias=False), nn.BatchNorm2d(16), nn.ELU(), nn.AvgPool2d((1, 4))),
        *(nn.ZeroPad2d((7, 8, 0, 0)), nn.Conv2d(16, 16, (1, 16), groups=16, bias=False)),
        *(nn.Conv2d(16, 16, 1, bias=False), nn.BatchNorm2d(16), nn.ELU(), nn.AvgPool2d((1, 8))),
    ).double()
    ours = {1: trunk.temporal, 3: trunk.spatial.weight, 8: trunk.depthwise, 9: trunk.pointwise.weight}
    for position, weight in ours.items():
        printed[position].weight.data = weight.data.view_as(printed[position].weight)
    printed[2].weight.data.uniform_(0.5, 2)  # the normalisation that ours leaves out
    printed[2].bias.data.normal_()
    windows = torch.randn(6, 256, 5).double()
    wanted = printed(windows.mT[:, None])[:, :, 0].mT.flatten(1)
    torch.testing.assert_close(trunk(windows), wanted, atol=1e-3, rtol=0)  # epsilon alone differs


@pytest.mark.parametrize("taps", [63, 64])
def test_training_by_fft_and_predicting_by_convolution_are_one_filter(taps):
    trunk = Trunk((100, 3), 2, 2, (taps, 16), (4, 8), dropout=0).double()
    trunk.norm1.eval()
    windows = torch.randn(2, 100, 3).double()
    by_fft = trunk.first(windows)
    torch.testing.assert_close(by_fft, trunk.eval().first(windows))


def test_each_branch_sees_its_own_source_and_the_target_and_prediction_is_their_mean():
    trunk = Trunk((27, 2), 8, 2, (7, 3), (3, 1), dropout=0)
    network = Network(trunk, Branches(3, trunk, 8, 2), 3, (27, 2)).eval()
    sources, target = torch.randn(3, 4, 27, 2), torch.randn(4, 27, 2)
    _, logits = network.paired(torch.cat([*sources, target]), 4)
    for j in range(3):
        _, alone = network.heads(network.shared(torch.cat([sources[j], target])).expand(3, -1, -1))
        torch.testing.assert_close(logits[j], alone[j])
    torch.testing.assert_close(network(target), logits[:, 4:].softmax(2).mean(0))


def test_resnet_50_has_the_standard_parameter_count():
    """25,557,032, less the 1000-class layer and two of three colours in the first convolution."""
    with torch.device("meta"):
        count = sum(weight.numel() for weight in ResNet50(64).parameters())
    assert count == 25_557_032 - 2049 * 1000 - 2 * 64 * 7 * 7


@pytest.mark.parametrize("stride", [1, 2])
def test_the_pointwise_product_is_a_convolution(stride):
    layer, image = _Pointwise(3, 5, 1, stride, bias=False), torch.randn(2, 3, 7, 4)
    torch.testing.assert_close(layer(image), nn.functional.conv2d(image, layer.weight, stride=stride))


def test_dropout_drops_its_share_and_keeps_the_mean_in_training_only():
    dropout, ones = Dropout(0.25), torch.ones(101, 16, 1, 33).to(memory_format=torch.channels_last)
    dropped = dropout(ones).numpy()
    assert np.mean(dropped == 0) == pytest.approx(0.25, abs=0.01)
    assert dropped.mean() == pytest.approx(1, abs=0.01)
    assert dropout.eval()(ones) is ones
