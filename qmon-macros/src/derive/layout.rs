//! Where the state keeps each field's property, and what fields share.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::plan::Monitor;
use super::source::{Lane, Stepped, alias};

/// Properties that stand together. Two or more pair the same events, and have a lane.
pub(super) struct Cluster<'a> {
    pub(super) first: &'a Stepped,
    /// The numbers of their fields.
    members: Vec<usize>,
}

pub(super) struct Layout<'a> {
    pub(super) clusters: Vec<Cluster<'a>>,
    /// Quantiles that read another's histogram, each with that one.
    guests: Vec<(usize, usize)>,
}

impl Cluster<'_> {
    pub(super) fn slot(&self) -> Ident {
        format_ident!("p{}", self.members[0])
    }

    /// The slot of its lane, if it has one, and which that is.
    pub(super) fn lane(&self) -> Option<(Ident, Lane)> {
        let lane = self.first.lane.filter(|_| self.members.len() > 1)?;
        Some((format_ident!("l{}", self.members[0]), lane))
    }

    /// Its one member's tokens, or a list `(first, (second, ()))` of those of each.
    fn list(&self, of: impl Fn(usize) -> TokenStream) -> TokenStream {
        match self.members[..] {
            [only] => of(only),
            _ => self
                .members
                .iter()
                .copied()
                .map(of)
                .rfold(quote!(()), |rest, it| quote!((#it, #rest))),
        }
    }

    /// The way from its slot to each member.
    pub(super) fn paths(&self) -> impl Iterator<Item = TokenStream> {
        let path = |place| std::iter::repeat_n(quote!(.1), place).chain([quote!(.0)]).collect();
        let is_list = self.members.len() > 1;
        (0..self.members.len()).map(move |place| if is_list { path(place) } else { quote!() })
    }

    /// Its fields of the state.
    pub(super) fn declaration(&self) -> TokenStream {
        let (slot, ty) = (self.slot(), self.list(|index| alias(index).into_token_stream()));
        let lane = self.lane().map(|(slot, Lane { unit, .. })| quote!(#slot: __q::Lane<#unit>,));
        quote!(#slot: #ty, #lane)
    }

    /// Their first values.
    pub(super) fn start(&self, monitor: &Monitor) -> TokenStream {
        let new = |index| monitor.property(index).map(|it| it.new.clone()).unwrap_or_default();
        let (slot, new) = (self.slot(), self.list(new));
        let lane =
            self.lane().map(|(slot, lane)| match lane.capacity.map(Literal::u64_unsuffixed) {
                Some(capacity) => quote!(#slot: __q::Lane::new(#capacity),),
                None => quote!(#slot: __q::Lane::new(__q::DEFAULT_CAPACITY),),
            });
        quote!(#slot: #new, #lane)
    }
}

impl<'a> Layout<'a> {
    pub(super) fn of(monitor: &'a Monitor) -> Layout<'a> {
        let (mut clusters, mut guests) = (Vec::<Cluster>::new(), Vec::new());
        let is_judged = |index: usize| monitor.fields[index].threshold.is_some();
        for (index, property) in monitor.properties() {
            let histogram = |it: &'a Stepped| Some((&it.quantile.as_ref()?.histogram, &it.roles));
            let twins = monitor.properties().filter(|(_, it)| histogram(it) == histogram(property));
            // One with a threshold has a guard on its histogram, so it is nobody's guest.
            let host = twins.map(|(twin, _)| twin).min_by_key(|&twin| !is_judged(twin));
            let is_beside = |it: &&mut Cluster| {
                property.lane.is_some()
                    && (it.first.lane, &it.first.roles) == (property.lane, &property.roles)
            };
            match host
                .filter(|&host| property.quantile.is_some() && !is_judged(index) && host != index)
            {
                Some(host) => guests.push((index, host)),
                None => match clusters.iter_mut().find(is_beside) {
                    Some(cluster) => cluster.members.push(index),
                    None => clusters.push(Cluster { first: property, members: vec![index] }),
                },
            }
        }
        Layout { clusters, guests }
    }

    /// The field whose property serves field number `index`.
    pub(super) fn host(&self, index: usize) -> usize {
        self.guests.iter().find(|(guest, _)| *guest == index).map_or(index, |&(_, host)| host)
    }

    /// That property, and the young requests of its lane if it has one. Both are of `__state`.
    pub(super) fn place(&self, index: usize) -> (TokenStream, Option<TokenStream>) {
        let places = self.clusters.iter().flat_map(|cluster| {
            cluster
                .members
                .iter()
                .zip(cluster.paths())
                .map(move |(&member, path)| (member, cluster, path))
        });
        let mut own = places.filter(|(member, ..)| *member == self.host(index));
        let place = own.next().map(|(_, cluster, path)| {
            let (slot, lane) = (cluster.slot(), cluster.lane());
            (quote!(__state.#slot #path), lane.map(|(lane, _)| quote!(__state.#lane.young())))
        });
        place.unwrap_or_default()
    }
}
