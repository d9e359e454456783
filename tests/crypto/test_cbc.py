import random

import pytest
from Crypto.Cipher import AES, DES3

from cieemu.crypto import aes, des


@pytest.mark.parametrize(("ours", "theirs"), [(aes.Aes, AES), (des.TripleDes, DES3)])
def test_every_message_starts_from_the_iv_whatever_came_before(ours, theirs):
    draw = random.Random(0).randbytes
    key, iv = draw(16), draw(theirs.block_size)
    cipher = ours(key, iv)
    for blocks in (1, 3, 0, 1, 30, 2):
        data = draw(blocks * theirs.block_size)
        assert cipher.encrypt(data) == theirs.new(key, theirs.MODE_CBC, iv).encrypt(data)
        assert cipher.decrypt(data) == theirs.new(key, theirs.MODE_CBC, iv).decrypt(data)
        for operation in (cipher.encrypt, cipher.decrypt):
            with pytest.raises(ValueError, match="not whole blocks"):
                operation(data + b"x")
