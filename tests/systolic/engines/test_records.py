"""Python and machine code read and write the same fields of a record."""

import copy
import gc

import numpy as np
import pytest

from systolic.native import Address, Float64, Integer, Packed, Record, RecordAddress, kernel_of


class Account(Record):
    visits = Integer()
    balance = Float64()


class Bank(Record):
    accounts = RecordAddress(Account)
    count = Integer()


class Interest(Bank):
    rate = Float64()
    paid = Address("float64")


class OneBank(Record):
    bank = RecordAddress(Interest)


def pay_interest(code, interest):
    with code.loop(0, interest.count) as k:
        account = interest.accounts[k]
        interest.paid[k] = account.balance * interest.rate
        account.balance += interest.paid[k]
        account.visits += 1
    return interest.count


def accounts_with(balances):
    accounts = np.zeros(len(balances), Account.dtype)
    accounts["balance"] = balances
    return accounts


def test_a_kernel_takes_named_arguments_in_any_order_and_changes_records():
    accounts = accounts_with([8, -2])
    paid = np.empty(2)
    assert kernel_of(Interest, pay_interest)(paid=paid, rate=0.25, count=2, accounts=accounts) == 2
    assert paid.tolist() == [2, -0.5]
    assert accounts.tolist() == [(1, 10), (1, -2.5)]


def test_a_bound_call_and_a_packed_record_keep_their_arrays():
    kernel = kernel_of(OneBank, lambda code, parameters: pay_interest(code, parameters.bank[0]))
    paid = np.empty(1)
    call = kernel.bound(bank=Packed(Interest, accounts=accounts_with([4]), count=1, rate=1.0, paid=paid))
    gc.collect()
    assert [(call(), paid[0]) for _ in range(3)] == [(1, 4), (1, 8), (1, 16)]


@pytest.mark.parametrize("names", [["visits"], ["visits", "balance", "debt"], ["visits", "debt"]])
def test_a_missing_or_unknown_field_is_refused(names):
    with pytest.raises(TypeError, match=r"Account takes \['visits', 'balance'\]"):
        Packed(Account, **dict.fromkeys(names, 1))


def test_a_copy_of_a_packed_record_points_at_its_own_arrays():
    kernel = kernel_of(OneBank, lambda code, parameters: pay_interest(code, parameters.bank[0]))
    paid = np.zeros(1)
    bank = Packed(Interest, accounts=accounts_with([4]), count=1, rate=1.0, paid=paid)
    copied_bank, copied_paid = copy.deepcopy((bank, paid))
    kernel(bank=copied_bank)
    assert (paid[0], copied_paid[0]) == (0, 4)
